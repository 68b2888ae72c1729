/* Sending to the envelope sender. Reports come from the null sender (RFC 3461 6.1, RFC 8098 3). */
#pragma once

#include "lda/state/history.h"

/* These return a word for the log: ANSWER_SENT, or the reason why not. */
#define ANSWER_SENT "sent"
#define ANSWER_REPEATED "already-sent"

const char *answer(struct delivery *delivery, struct bytes mail);

/*
 * Only if nobody holds the record, and within the hourly limit for this sender. The record is made
 * first, so a crash can lose the answer but never double it.
 */
const char *answer_once(struct delivery *delivery, struct record record, const char *sender,
                        struct bytes mail);

/* Logs why an answer could not be made. */
const char *answer_failed(struct delivery *delivery, const struct outcome *why);
