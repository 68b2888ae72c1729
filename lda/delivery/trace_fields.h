/*
 * The trace fields that Doorstep puts in front of a message, and finds again when it returns.
 * Their values are made printable, and nothing here can fail.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* Whether a Delivered-To other than the one for this very delivery names the recipient. */
bool trace_delivered_before(const struct delivery *delivery);

/* Return-Path and Original-Recipient. */
struct bytes trace_of_envelope(const struct delivery *delivery);

/* Those two, Delivered-To unless the MTA has added it, and the LMTP server's Received. */
struct bytes trace_for_mailbox(const struct delivery *delivery);

/* The same without Delivered-To, for a file that several recipients share. */
struct bytes trace_for_links(const struct delivery *delivery);

/* The whole header of a message that is sent on by this action. */
struct bytes trace_outgoing_header(const struct delivery *delivery, const struct action *action,
                                   const char *sender_comment);

/* Whether this host relayed the message to another mail host within the last seconds. */
bool trace_sent_within(const struct delivery *delivery, int seconds);
