/*
 * What SMTP and NNTP have in common: text that ends with a dot, and QUIT.
 * A failure to read the file or to write to the server is a deferral.
 */
#pragma once

#include "lda/system/stream.h"

/* Sends a whole file with CRLF and stuffed dots. The next read flushes the closing dot. */
bool dotted_send(struct stream *stream, int fd, int64_t timeout, struct outcome *why);

/* Closes the connection, after a QUIT if the server is waiting for a command. */
void dotted_close(struct stream *stream, bool says_quit);
