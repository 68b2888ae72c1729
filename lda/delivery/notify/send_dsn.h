/*
 * Sends a DSN, if the NOTIFY parameter asks for it (RFC 3461 section 5.2). The reason for none is a
 * word in the log.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "report/refusal.h"

/* Whether the sender wants to hear of a failure. */
bool dsn_failure_is_wanted(unsigned notify);

/* About delivery->outcome. */
struct answer dsn_send_failure(struct delivery *delivery);
struct answer dsn_send_to_first_sender(struct delivery *delivery);
struct answer dsn_send_success(struct delivery *delivery);

/*
 * About those of an action's recipients that the MTA refused. It goes to the action's sender, as
 * the MTA's own bounce would have.
 */
struct answer dsn_send_refusals(struct delivery *delivery, const struct action *action,
                                const struct refusals *refusals);
