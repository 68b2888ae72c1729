/*
 * Whether to refuse a recipient before the message has arrived, at RCPT or on the policy socket.
 * It refuses only what the delivery itself would be sure to refuse. Any doubt lets the message in.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* For a resolved recipient. "size" is as the client announced it, or 0. Fills the outcome. */
bool admission_check(struct delivery *delivery, uint64_t size);
