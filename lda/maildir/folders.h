/*
 * Looks for folders on the disk, and changes nothing.
 * "Absent" is an answer. Only a fault that may pass, such as an I/O error, is a failure.
 */
#pragma once

#include "lda/maildir/mailbox.h"

/*
 * Sets folder->exists, or folder->obstacle if a file or a link is in the way. With
 * "follows_aliases", a link to another folder of the mailbox makes it that folder.
 */
bool folders_locate(struct folder *folder, bool follows_aliases, struct outcome *why);

/* Changes *directory to the spelling on the disk, where that differs only in letter case. */
bool folders_match_case(const struct mailbox *mailbox, const char **directory, struct outcome *why);

/* Whether the mailbox has this very directory. */
bool folders_have(struct arena *arena, const char *mailbox, const char *directory, bool *exists,
                  struct outcome *why);
