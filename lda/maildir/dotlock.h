/* Changing the small files that Dovecot keeps in a Maildir, under its locks. */
#pragma once

#include "lda/maildir/tree.h"

/* Creates the lock file, waiting two seconds at most. A lock that is long dead is broken. */
bool dotlock_take(const struct tree *folder, const char *lock, struct outcome *why);
void dotlock_release(const struct tree *folder, const char *lock);

/* Replaces a file by way of "temporary". A "modified" other than 0 becomes its time. */
bool dotlock_replace(const struct tree *folder, const char *name, const char *temporary,
                     struct bytes content, time_t modified, struct outcome *why);
