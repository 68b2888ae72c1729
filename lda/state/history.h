/*
 * What is remembered of one recipient: where their records are kept, and what they are named by.
 * Every failure is a deferral.
 */
#pragma once

#include "lda/receive/message.h"
#include "lda/state/records.h"

enum history_place { HISTORY_IN_MAILBOX, HISTORY_IN_SITE_STATE };

struct history {
    struct arena *arena;
    const char *dn;
    const char *mailbox;   /* or NULL */
    const char *directory; /* of the records, within the mailbox */
    const char *shared;    /* site.state, or NULL */
    bool keeps_copy;       /* somebody reads the mailbox, so the records belong there */
    bool is_dry_run;       /* nothing is created or removed */
    struct tree records;
};

/* Whether there is a mailbox or a site.state to keep records in. */
bool history_has_place(const struct history *history);

/* Opens history->records, and creates the folder if need be. A dry run only checks that it could.
 */
bool history_open(struct history *history, struct outcome *why);
void history_close(struct history *history);

/* Opens the records in one place, and leaves *records closed if there are none to be read. */
bool history_look_in(const struct history *history, enum history_place place, struct tree *records,
                     struct outcome *why);

/* record_exists(), which creates no folder. */
bool history_recalls(struct history *history, struct record record, bool *exists,
                     struct outcome *why);

/* record_claim(). A dry run only finds out whether it would win. */
bool history_claim(struct history *history, struct record record, bool *won, struct outcome *why);

/* record_release(), for a record that history_claim() has made. */
void history_release(struct history *history, struct record record);

/* Digests the recipient's DN and these words. A NULL word counts as an empty one. */
bool history_digest(const struct history *history, const struct strings *words, const char **digest,
                    struct outcome *why);

/* The same, followed by the message from "offset" on. */
bool history_digest_bytes(const struct history *history, const struct strings *words,
                          struct message *message, size_t offset, const char **digest,
                          struct outcome *why);

/* A digest that stays the same when the message comes again with other trace fields. */
bool history_digest_message(const struct history *history, const char *sender,
                            struct message *message, const char **digest, struct outcome *why);
