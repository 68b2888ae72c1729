/*
 * The client side of an NNTP session: RFC 3977, with TLS (RFC 4642) and AUTHINFO USER (RFC 4643).
 * Every failure here defers. The caller judges the server's verdict on an article.
 */
#pragma once

#include "lda/config/config.h"
#include "lda/system/stream.h"

struct nntp {
    struct arena *arena;
    const struct config *config;
    struct stream stream;
    struct strings capabilities;
    int code;          /* of the last reply; 0 if the session cannot go on */
    const char *words; /* what followed the code */
};

/* Connects, starts TLS and logs in. Call nntp_close() afterwards, also after a failure. */
bool nntp_open(struct nntp *nntp, struct arena *arena, const struct config *config,
               struct outcome *why);
void nntp_close(struct nntp *nntp);

/* Sends one command and reads its reply, whatever the code. */
bool nntp_command(struct nntp *nntp, const char *command, struct outcome *why);

/* Reads the lines that follow a reply, with LF for their ends. */
bool nntp_read_block(struct nntp *nntp, struct text *block, struct outcome *why);

/* Sends POST and a file. On success the server's verdict on the article is the last reply. */
bool nntp_post(struct nntp *nntp, int fd, struct outcome *why);

/* Defers in the words of the last reply. Always false. */
bool nntp_unexpected(const struct nntp *nntp, const char *after, struct outcome *why);
