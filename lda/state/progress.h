/*
 * What the attempts so far have done with one message, so that the MTA's retry does only the rest.
 * Every failure is a deferral.
 *
 * Format 1: a record progress1.DIGEST.SECONDS that, unlike other records, has content. Each line
 * is "WHAT WHOM done", with WHOM in xtext. A line that a crash cut short lacks its last word, and
 * so means nothing.
 */
#pragma once

#include "lda/state/history.h"

/* Twice as long as MTAs keep trying. */
enum { PROGRESS_MEMORY = 10 * DAY };

struct progress {
    struct history *history;
    struct record record;
    struct strings lines; /* of earlier attempts, sorted */
};

/* Whether this place has records of any unfinished delivery. It reads no message and no record. */
bool progress_exists_in(const struct history *history, enum history_place place, bool *exists,
                        struct outcome *why);

/* Whether the mailbox may hold a copy of a message that the MTA will try again. True in doubt. */
bool progress_is_pending(const struct history *history);

/* Starts with nothing done. "digest" names the message and its envelope. */
struct progress progress_new(struct history *history, const char *digest);

/* Adds what the records in this open folder say. */
bool progress_read(struct progress *progress, const struct tree *records, struct outcome *why);

bool progress_has(const struct progress *progress, const char *what, const char *whom);

/* The line that says that this was done. */
const char *progress_line(struct arena *arena, const char *what, const char *whom);

/* Adds the lines to the record and syncs it. With no lines, it shows that this would work. */
bool progress_append(const struct progress *progress, const struct strings *lines,
                     struct outcome *why);
