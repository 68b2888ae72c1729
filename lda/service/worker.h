/*
 * A worker serves one connection at a time and keeps its own connection to the directory. When
 * the last idle worker takes a client, it asks the master for another, so that nobody has to wait.
 */
#pragma once

#include <signal.h>
#include <stdatomic.h>

#include "lda/service/listeners.h"

#define SIGNAL_NEED_WORKER SIGUSR1

/* A seat's state is one of these, or the protocol that its worker is speaking. */
enum { SEAT_IDLE = PROTOCOLS, SEAT_EMPTY, SEAT_LIMIT = 4096 };

/* In memory that the master and all workers share. */
struct seats {
    atomic_int used; /* no seat from here on has ever been taken */
    atomic_int states[SEAT_LIMIT];
};

int seats_count(const struct seats *seats, int state);

struct worker {
    const struct config *config;
    const struct listener *listeners;
    struct seats *seats;
    int seat;
    int stop_fd;
    pid_t master;
    bool is_extra; /* it leaves after a minute without work */
};

/* Returns when told to stop. */
bool worker_run(const struct worker *worker, struct outcome *why);
