/*
 * The records of releases 0.2 and 0.3, which count until they expire. Nothing here writes one.
 * Every failure is a deferral.
 *
 * Format 1 is doorstep-state/v1 in a mailbox, or DIGEST/v1 in site.state, and every digest starts
 * with the entry's DN. Answers and marks are as they are now. An unfinished delivery of 0.3 is a
 * record "progress1" with lines "VERB WHOM done". One of 0.2 is an empty "stepN" for each action.
 */
#pragma once

#include "lda/ledger/effects.h"

bool older_has_record(const struct ledger *ledger, const struct record *record, bool *is_there,
                      struct outcome *why);

/* Adds what a "progress1" in this place says to the effects. */
bool older_recall(struct effects *effects, enum place place, struct outcome *why);

/* After that: whether 0.2 has done this very action, which it knew by the number of its kind. */
bool older_has_step(struct effects *effects, int kind, const char *place,
                    const struct strings *recipients);

bool older_are_pending(const struct ledger *ledger);
void older_sweep(const struct ledger *ledger, enum place place);
