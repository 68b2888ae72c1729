/* The other end of a connection, which says what the input says in small pieces. */
#pragma once

#include "lda/system/stream.h"
#include "tests/unit/trickle.h"

struct peer {
    struct trickle says;
    struct text heard;
};

static ssize_t peer_says(struct stream *stream, char *buffer, size_t size, short *events)
{
    *events = 0;
    return trickle_read(&((struct peer *)stream->layer)->says, buffer, size);
}

static ssize_t peer_hears(struct stream *stream, struct bytes bytes, short *events)
{
    *events = 0;
    text_add_bytes(&((struct peer *)stream->layer)->heard, bytes);
    return (ssize_t)bytes.length;
}

/* "fd" is only waited for. */
static struct stream peer_stream(struct arena *arena, struct peer *peer, struct bytes input, int fd)
{
    struct stream stream = stream_new(arena, fd, deadline_in(0));

    *peer = (struct peer){{input, 1 + input.length % 61}, text_new(arena)};
    stream.receive = peer_says;
    stream.send = peer_hears;
    stream.layer = peer;
    return stream;
}
