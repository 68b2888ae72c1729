/*
 * What has become of all copies of one message that a recipient has had within a week. Whoever has
 * the record open holds its lock, so copies that arrive together take turns.
 *
 * It is a record in the ledger's folder history/, with lines as in effects.h. It is never synced,
 * and a line that cannot be written is left out: that may cost a second copy, and never a message.
 */
#pragma once

#include "lda/ledger/effects.h"

enum { HISTORY_LIFETIME = 7 * DAY };

struct history {
    struct effects before; /* what earlier copies did; nothing is added to it */
    time_t first;          /* when the first came, or 0 if this is it */
    bool is_open;
    bool is_empty;
    struct tree folder;
    const char *name;
    int fd;
};

#define HISTORY_CLOSED ((struct history){.folder = TREE_CLOSED, .fd = -1})

/*
 * "identity" says which message it is. After a failure the history is closed and empty. Its cause
 * is CAUSE_BUSY if another copy's delivery takes too long.
 */
bool history_open(struct history *history, const struct ledger *ledger, const char *identity,
                  struct outcome *why);

/* Each of these does nothing to a closed history, and is false if it wrote nothing. */
bool history_confirm(struct history *history, const char *verb, const struct strings *whom);
bool history_claim(struct history *history, const char *verb, const char *whom,
                   const char *evidence);

/* Takes back every claim. A signal handler may call it. */
bool history_release(const struct history *history);

/* Lets the next copy in. What was read stays. */
void history_close(struct history *history);
