/* The folders that a mailbox has, and those that its owner subscribes to. */
#pragma once

#include "lda/maildir/tree.h"

/* The directory of the folder with this name in any letter case, or NULL. The same case is
 * preferred. */
bool folders_find(struct arena *arena, const char *mailbox, const char *name,
                  const char **directory, struct outcome *why);

/* Whether the mailbox has this very directory. */
bool folders_have(struct arena *arena, const char *mailbox, const char *directory, bool *exists,
                  struct outcome *why);

/* Adds a folder to Dovecot's subscriptions file. */
bool folders_subscribe(const struct tree *mailbox, const char *directory, struct outcome *why);
