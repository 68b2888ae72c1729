/* The master's workers. They stop when their pipe from the master ends, so also if it is killed. */
#pragma once

#include "lda/service/worker.h"

struct pool {
    const struct listener *listeners;
    struct seats *seats;
    struct {
        pid_t pid;
        bool dismissed;
    } workers[SEAT_LIMIT];
    int stop[2];
};

bool pool_open(struct pool *pool, const struct listener *listeners, struct outcome *why);

/* Starts workers until there are serve.workers, and one of them is idle. */
bool pool_fill(struct pool *pool, const struct config *config, struct outcome *why);

/* Tells today's workers to finish what they have accepted, and leave. */
void pool_dismiss(struct pool *pool);

/* Collects those that have left, and returns how many have not. */
int pool_reap(struct pool *pool);
