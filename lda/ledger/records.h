/*
 * A folder of records. Each is a file whose name ends in ".SECONDS", and that counts for so long
 * after its modification time. Nothing here reads more than a few live names, however many there
 * are. Every failure is a deferral.
 */
#pragma once

#include "lda/maildir/tree.h"

enum { HOUR = 3600, DAY = 24 * HOUR };

/* Leaves the tree closed if there is no such folder, or none that this user may read. */
bool records_look_in(struct tree *records, struct arena *arena, const char *parent,
                     const char *folder, struct outcome *why);

/* Whether the record was written within the last seconds. A closed tree has none. */
bool record_is_live(const struct tree *records, const char *name, int64_t seconds, bool *is_live,
                    struct outcome *why);

/* Whether any record still counts; true in doubt. It may remove the expired ones before that one.
 */
bool records_have_any(const struct tree *records, bool removes);

/* Removes the expired ones among the next few records. It goes on for as long as it finds some. */
void records_sweep(const struct tree *records);
