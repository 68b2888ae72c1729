/*
 * Lets the MTA's retry do only what is left, even if the entry or the plan has changed since.
 * A retry is known by the whole message and its envelope. Every failure is a deferral.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/state/progress.h"

struct retry {
    struct delivery *delivery;
    const char *digest; /* NULL as long as no record was read or written */
    struct progress progress;
    bool *done_by_older; /* for each action: whether a record of version 0.2 covers it */
};

/* Reads what earlier attempts have done. Where nothing is unfinished, the message is not read. */
bool retry_recall(struct retry *retry, struct delivery *delivery, struct outcome *why);

/* False if earlier attempts did all of the action. Else *left is the action, less what they did. */
bool retry_find_rest(const struct retry *retry, const struct action *action, struct action *left);

/* Records that the action is done for the recipients that it lists. */
bool retry_record(struct retry *retry, const struct action *action, struct outcome *why);

/* Records that the mailbox has all its copies, whichever folders a later plan may name. */
bool retry_record_all_stored(struct retry *retry, struct outcome *why);

/* Makes sure that something can be recorded. */
bool retry_prepare(struct retry *retry, struct outcome *why);

/* Removes the records once no retry will come, so that the same mail can be sent again. */
void retry_forget(struct retry *retry);
