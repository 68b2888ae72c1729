/*
 * Stores a message in a Maildir: create in tmp/, write, sync, close, move to new/, sync new/.
 *
 * A crash before the move leaves a file in tmp/, which no reader sees, and the MTA tries again.
 * A crash after the move and before the exit leaves the message, and the retry stores it twice.
 */
#pragma once

#include "lda/maildir/tree.h"
#include "lda/receive/message.h"

struct maildir {
    struct tree mailbox;
    struct tree subfolder; /* closed for the inbox */
    struct tree tmp;
    struct tree fresh; /* new/ */
    bool is_new;       /* the subfolder has just been created */
};

struct stored {
    const char *name; /* in new/ */
    uint64_t size;
};

/*
 * Opens a folder of the mailbox at "path", creating what is missing. "directory" comes from
 * folder_directory(). Whatever this returns, maildir_close() has to follow.
 */
bool maildir_open(struct maildir *maildir, struct arena *arena, const char *path,
                  const char *directory, struct outcome *why);
void maildir_close(struct maildir *maildir);
const struct tree *maildir_folder(const struct maildir *maildir);

/* Writes "trace" and then the message. "flags" are Maildir letters. A failure leaves nothing. */
bool maildir_store(const struct maildir *maildir, struct bytes trace, struct message *message,
                   const char *flags, struct stored *stored, struct outcome *why);

/* Takes one of its flags off a message in new/. */
bool maildir_clear_flag(const struct maildir *maildir, const char *name, char letter,
                        struct outcome *why);

/* For a signal handler: removes the file that is being written in tmp/, if there is one. */
void maildir_abandon(void);
