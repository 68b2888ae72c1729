/*
 * What each worker is doing, in memory that the master and all workers share. The master gives out
 * the seats, and empties the seat of a worker that has ended, however it ended.
 */
#pragma once

#include "lda/service/listeners.h"
#include "lda/service/time_limit.h"

/* A seat's state is one of these, or the protocol that its worker is speaking. */
enum { SEAT_IDLE = PROTOCOLS, SEAT_EMPTY };

enum { SEAT_LIMIT = 4096 };

struct seat {
    atomic_int state;
    struct time_limit limit;
};

struct seats {
    atomic_int used; /* no seat from here on has ever been taken */
    struct seat items[SEAT_LIMIT];
};

int seats_count(const struct seats *seats, int state);
