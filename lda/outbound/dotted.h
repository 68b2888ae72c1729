/* What SMTP and NNTP have in common: text that ends with a dot, and QUIT. */
#pragma once

#include "lda/system/stream.h"

/* Sends all of a file with CRLF and stuffed dots. The last dot waits in "unsent" for the next read.
 */
bool dotted_send(struct stream *stream, int fd, int64_t timeout, struct outcome *why);

/* Closes the connection, after a QUIT if the server is waiting for a command. */
void dotted_close(struct stream *stream, bool says_quit);
