/* The trace fields that Doorstep puts in front of a message, and finds again when it returns. */
#pragma once

#include "lda/delivery/delivery.h"

/* Whether a Delivered-To other than the one for this very delivery names the recipient. */
bool trace_delivered_before(const struct delivery *delivery);

/* Return-Path and Original-Recipient. */
struct bytes trace_of_envelope(const struct delivery *delivery);

/* Those two and, unless the MTA has added it, Delivered-To. */
struct bytes trace_for_mailbox(const struct delivery *delivery);

/* The whole header of a message that is sent on by this kind of action. */
struct bytes trace_outgoing_header(const struct delivery *delivery, enum action_kind kind);

/* Whether this host sent the message on within the last seconds. */
bool trace_sent_within(const struct delivery *delivery, int seconds);
