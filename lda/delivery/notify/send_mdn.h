/*
 * Sends an MDN. The reason for none is a word in the log, and never a failure of the delivery.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* For a delivery that succeeded, if the plan allows one. */
struct answer mdn_send(struct delivery *delivery);

/* For a script's "reject" (RFC 5429 section 2.2.1). Automatic mail gets none. */
struct answer mdn_send_rejection(struct delivery *delivery);
