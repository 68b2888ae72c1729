/*
 * A courier is the child of a worker that touches mailboxes, for one job after another. It has no
 * client and no connection to the directory, and asks the worker instead. Root gives up its rights
 * as the per-message agent does, and that courier ends after its job. Any failure of the channel
 * ends it too.
 */
#pragma once

#include "lda/service/session.h"

/* What a worker shares with its couriers. */
struct courier_memory {
    struct time_limit limits[COURIER_LIMIT];
    atomic_bool has_inventory; /* one of them has inspected the message */
    struct inventory inventory;
};

_Noreturn void courier_run(const struct session *worker, int channel, struct courier_memory *shared,
                           struct time_limit *limit);
