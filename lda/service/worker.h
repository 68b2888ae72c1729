/*
 * A worker serves one connection at a time and keeps its own connection to the directory. When
 * the last idle worker takes a client, it asks the master for another, so that nobody has to wait.
 * Libraries leak, so after a while a worker leaves between two clients, and is replaced.
 */
#pragma once

#include <signal.h>

#include "lda/service/seats.h"

#define SIGNAL_NEED_WORKER SIGUSR1

struct worker {
    const struct config *config;
    const struct listener *listeners;
    const struct seats *seats;
    struct seat *seat; /* its own */
    int stop_fd;
    pid_t master;
    bool is_extra; /* it leaves after a minute without work */
};

/* Returns when it is told to stop, or has done its share. */
bool worker_run(const struct worker *worker, struct outcome *why);
