/*
 * Who owes the sender a DSN for a message that is sent on: RFC 3461 section 5.2.7. What keeps the
 * sender's return path is an alias, and passes their request on. What changes it is a mailing list,
 * and is a final delivery like a mailbox. Nothing here can fail.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/outbound/smtp_envelope.h"

/* The NOTIFY for each of several destinations, when the one success DSN is sent from here. */
unsigned dsn_duty_without_success(unsigned notify);

/* The DSN parameters with which this action sends the message on. */
struct dsn_request dsn_duty_request(const struct delivery *delivery, const struct action *action);

/* After the plan was carried out: whether a success DSN is ours to send, and what it says. */
bool dsn_duty_is_ours(const struct delivery *delivery, enum dsn_action *says);
