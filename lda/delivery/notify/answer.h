/*
 * Sends a report or a reply to the envelope sender. A failure is logged, and never fails the
 * delivery. Reports come from the null sender (RFC 3461 section 6.1, RFC 8098 section 3).
 */
#pragma once

#include "lda/delivery/delivery.h"

struct answer answer_send(struct delivery *delivery, struct bytes mail);

/* Sends only if the ledger lacks the record, and within the hourly limit for this sender. */
struct answer answer_once(struct delivery *delivery, struct record record, const char *sender,
                          struct bytes mail);

/* The same to other recipients, of whom there is at least one. The first one's limit counts. */
struct answer answer_once_to(struct delivery *delivery, struct record record, const char *sender,
                             struct strings recipients, struct bytes mail);

struct answer answer_already_sent(void);

/* "reason" is one of the words of explain/reasons.c. */
struct answer answer_withheld(const char *reason);

/* Logs why an answer could not be made. */
struct answer answer_failed(struct delivery *delivery, const struct outcome *why);

/* Whether the sender has it, from this attempt or an earlier one. */
bool answer_has_gone(struct answer answer);

/* A script's vacation, or else the entry's reply text. */
struct answer auto_reply_send(struct delivery *delivery);

/* For a delivery that has succeeded, or that a script has rejected. */
void sieve_notifications_send(struct delivery *delivery);

/* Replaces doorstep-sieve.log whenever there is something to tell. */
void script_error_record(struct delivery *delivery);

/* The MDN of a delivery that succeeded, if the plan allows one. */
struct answer mdn_send(struct delivery *delivery);

/* For a script's "reject" (RFC 5429 section 2.2.1). Automatic mail gets none. */
struct answer mdn_send_rejection(struct delivery *delivery);
