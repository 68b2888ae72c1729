/*
 * A courier is the child of a worker that touches mailboxes, for one job after another. It has no
 * client and no connection to the directory, and asks the worker instead. Root gives up its rights
 * as the per-message agent does, and that courier ends after its job. Any failure of the channel
 * ends it too.
 */
#pragma once

#include "lda/service/session.h"

_Noreturn void courier_run(const struct session *worker, int channel, struct time_limit *limit);
