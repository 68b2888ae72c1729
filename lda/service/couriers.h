/*
 * Delivers a message that has several recipients, so that one recipient's trouble stays theirs.
 *
 * A courier is a child of the worker that delivers to one recipient after another, and the worker
 * passes its replies on. When a courier times out, crashes, or is slow to send a report, a new one
 * takes over the remaining recipients. If none can be forked, the worker delivers itself.
 */
#pragma once

#include "lda/service/lmtp_recipient.h"

/* Returns when every reply and report is sent. False if the client is lost. */
bool couriers_deliver(struct session *session, const struct lmtp_recipients *recipients,
                      struct message *message);
