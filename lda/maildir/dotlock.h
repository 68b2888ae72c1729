/* The locks under which Dovecot changes its small files in a Maildir. */
#pragma once

#include "lda/maildir/tree.h"

/* Creates the lock file, waiting two seconds at most. A lock that is long dead is broken. */
bool dotlock_take(const struct tree *folder, const char *lock, struct outcome *why);
void dotlock_release(const struct tree *folder, const char *lock);
