/*
 * A folder's tmp/, where files are written before anybody can see them.
 * A failure leaves nothing there, and what a crash leaves is swept away later.
 */
#pragma once

#include <time.h>

#include "lda/maildir/tree.h"

/* A name that no other delivery has, on any host. */
const char *tmp_unique_name(struct arena *arena);

/*
 * Replaces a small file in the folder, whole or not at all. The file keeps its group and its mode.
 * "modified" becomes its time, unless that is 0.
 */
bool tmp_replace_file(const struct tree *folder, const char *name, struct bytes content,
                      time_t modified, struct outcome *why);

/* Removes what was abandoned 36 hours ago. What fails is left for the next time. */
void tmp_sweep(const struct tree *tmp);
