/*
 * Buffered lines and bytes over a socket that does not block. No call waits past the deadline.
 * A failure is a 4.4.2, whose text leaves it to the caller to name the peer.
 */
#pragma once

#include <sys/types.h>

#include "lda/system/deadline.h"
#include "mime/base/outcome.h"
#include "mime/base/text.h"

enum { STREAM_BUFFER = 64 << 10 };

struct stream {
    int fd;
    struct deadline deadline;
    int stop_fd; /* once this is readable, a peer that does not read is given up soon; or -1 */

    /* Like read(2) and write(2). With EAGAIN, *events says what to wait for. TLS replaces them. */
    ssize_t (*receive)(struct stream *stream, char *buffer, size_t size, short *events);
    ssize_t (*send)(struct stream *stream, struct bytes bytes, short *events);
    void *layer;
    void (*free_layer)(void *layer);

    char *buffer;
    struct bytes unread; /* the part of the buffer that has arrived and is not yet taken */
    struct text unsent;
};

struct stream stream_new(struct arena *arena, int fd, struct deadline deadline);
void stream_close(struct stream *stream);

/* deadline_wait(), but once stop_fd is readable it waits only "grace" milliseconds more. */
bool stream_wait(const struct stream *stream, short events, int grace);

/* Sends "unsent". */
bool stream_flush(struct stream *stream, struct outcome *why);

/* Flushes, and then adds at least one byte to "unread". The end of the stream is a failure. */
bool stream_fill(struct stream *stream, struct outcome *why);

/* Takes a line without its CRLF or LF, which holds until the next call. Too long is a 5.5.2. */
bool stream_line(struct stream *stream, size_t limit, struct bytes *line, struct outcome *why);
