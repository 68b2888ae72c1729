/*
 * Adds up the messages of one folder, from the sizes in their names.
 * A folder without new/ or cur/ is empty. One that cannot be read is a failure.
 */
#pragma once

#include "lda/maildir/rules.h"
#include "lda/maildir/tree.h"
#include "lda/maildir/usage.h"

/* For QUOTA_COUNT, a size is the one with CRLF line ends where the name has that. */
bool count_folder(const struct tree *folder, enum quota_kind kind, struct usage *used,
                  struct outcome *why);
