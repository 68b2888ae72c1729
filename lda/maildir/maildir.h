/*
 * Stores a message in a Maildir: create in tmp/, write, sync, close, move to new/, sync new/.
 * Every failure is a deferral.
 *
 * A crash before the move leaves a file in tmp/, which no reader sees, and the MTA tries again.
 * A crash after the move and before the exit leaves the message. Only a witness keeps the retry
 * from storing it twice: see evidence.h.
 */
#pragma once

#include "lda/maildir/mailbox.h"
#include "lda/receive/message.h"

/* Is told of a file that is whole in tmp/, just before it is moved. */
struct maildir_witness {
    void (*claim)(void *context, const char *name);
    bool (*release)(void *context); /* or else the file stays; a signal handler may call it */
    void *context;
};

/* A synced file that a copy with the same bytes and the same owner may be a link to. */
struct link_source {
    int fd; /* with O_PATH; -1 until a copy has been written */
    uint64_t size;
    uint64_t bare_lfs;
};

/* An open folder. */
struct maildir {
    struct tree top; /* of its mailbox */
    struct tree folder;
    struct tree tmp;
    struct tree fresh;                     /* new/ */
    const struct maildir_witness *witness; /* or NULL */
    struct link_source *link_source;       /* or NULL; a copy that cannot be a link replaces it */
};

struct stored {
    const char *name; /* in new/ */
    uint64_t size;
    uint64_t size_with_crlf;
};

/* Creates what is missing. Whatever this returns, maildir_close() has to follow. */
bool maildir_open(struct maildir *maildir, const struct folder *folder, struct outcome *why);
void maildir_close(struct maildir *maildir);

/* Fails as maildir_open() would, and changes nothing. *is_new is set if there is no mailbox
 * yet. */
bool maildir_check(const struct folder *folder, bool *is_new, struct outcome *why);

/* Writes "trace" and then the message. "flags" are Maildir letters. A failure leaves nothing. */
bool maildir_store(const struct maildir *maildir, struct bytes trace, struct message *message,
                   const char *flags, struct stored *stored, struct outcome *why);

/* Takes one of its flags off a stored message, also if a reader has moved it to cur/. */
bool maildir_unflag(const struct folder *folder, const char *name, char letter,
                    struct outcome *why);

/* For a signal handler: removes the file that maildir_store() has not finished, if there is one. */
void maildir_abandon(void);
