/* A message that arrives in reads of a chosen size. */
#pragma once

#include <string.h>

#include "lda/receive/message.h"

struct trickle {
    struct bytes rest;
    size_t step;
};

static inline ssize_t trickle_read(void *source, char *buffer, size_t size)
{
    struct trickle *trickle = source;

    size = size < trickle->step ? size : trickle->step;
    size = size < trickle->rest.length ? size : trickle->rest.length;
    memcpy(buffer, trickle->rest.data, size);
    trickle->rest = bytes_from(trickle->rest, size);
    return (ssize_t)size;
}

static inline bool trickle_receive(struct message *message, struct arena *arena, struct bytes whole,
                                   size_t step, struct outcome *outcome)
{
    struct trickle *trickle = arena_alloc(arena, sizeof *trickle);

    *trickle = (struct trickle){whole, step};
    return message_receive(message, arena, (struct input){trickle_read, trickle}, outcome);
}
