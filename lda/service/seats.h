/*
 * What each worker and its couriers are doing, in memory that the master and all workers share. The
 * master gives out the seats, and empties the seat of a worker that has ended, however it ended.
 */
#pragma once

#include "lda/service/listeners.h"
#include "lda/service/time_limit.h"

/* A seat's state is one of these, or the protocol that its worker is speaking. */
enum { SEAT_IDLE = PROTOCOLS, SEAT_EMPTY };

enum { SEAT_LIMIT = 4096, COURIER_LIMIT = 64 };

/* The recipient whose reply a courier owes. */
struct errand {
    _Atomic uint64_t entry;
    _Atomic int64_t since; /* on the clock of a deadline; 0 if there is none */
};

struct seat {
    atomic_int state;
    struct time_limit limit;
    atomic_int errands_used; /* none from here on has ever been under way */
    struct errand errands[COURIER_LIMIT];
};

struct seats {
    atomic_int used; /* no seat from here on has ever been taken */
    struct seat items[SEAT_LIMIT];
};

int seats_count(const struct seats *seats, int state);

/* How many couriers of all workers have been busy with this entry for at least so long. */
int seats_count_errands(const struct seats *seats, uint64_t entry, int64_t milliseconds);
