/*
 * Looks in the message for the recipient's blocked_types. It fails with 5.7.1 for a message that
 * has such a part, or that cannot be read to its end. If it cannot look, it defers.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* The message as it arrived. */
bool blocked_types_check(struct delivery *delivery, struct outcome *why);

/* What scripts have made of it. An action whose message is blocked leaves the plan. */
bool blocked_types_check_plan(struct delivery *delivery, struct outcome *why);
