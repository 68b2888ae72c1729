/*
 * Decides whether a message gets an MDN, and sends it. The reason for none is a word in the log,
 * and never a failure of the delivery.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* The reason why the planned delivery gets no MDN, or NULL. It is known before a copy is stored. */
const char *mdn_decide(struct delivery *delivery);

/* For a delivery that succeeded. If the MDN does not go, the copies lose their $MDNSent. */
struct answer mdn_send(struct delivery *delivery);

/* For a script's "reject" (RFC 5429 section 2.2.1). Automatic mail gets none. */
struct answer mdn_send_rejection(struct delivery *delivery);
