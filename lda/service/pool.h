/*
 * The master's workers. They stop when their pipe from the master ends, so also if it is killed.
 * A worker that dies or cannot be started costs at most its own connection.
 */
#pragma once

#include "lda/service/worker.h"

struct pool {
    const struct listener *listeners;
    struct seats *seats;
    struct {
        pid_t pid; /* 0 for an empty seat */
        bool dismissed;
    } workers[SEAT_LIMIT];
    int stop[2];
};

bool pool_open(struct pool *pool, const struct listener *listeners, struct outcome *why);

/* Starts workers until there are serve.workers, and one of them is idle. */
bool pool_fill(struct pool *pool, const struct config *config, struct outcome *why);

/* Tells today's workers to finish what they have accepted, and leave. */
void pool_dismiss(struct pool *pool);

/* Collects those that have left, holds the others to the time limit, and returns their number. */
int pool_supervise(struct pool *pool);
