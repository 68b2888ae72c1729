/*
 * The locks under which Dovecot changes its small files in a Maildir.
 * Taking one fails once somebody else has held it for two seconds, so nobody waits for it twice.
 */
#pragma once

#include "lda/maildir/tree.h"

/* Creates the lock file. A lock that is long dead is broken. */
bool dotlock_take(const struct tree *folder, const char *lock, struct outcome *why);
void dotlock_release(const struct tree *folder, const char *lock);
