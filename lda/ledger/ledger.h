/*
 * What a recipient already has, so that nothing is done twice. The ledger never costs a message:
 * what was claimed and not confirmed is done again. Every failure is a deferral.
 *
 * Format 2 is a folder of records, KIND.DIGEST.SECONDS. An answer or a mark is an empty one.
 * Whoever locks claim.NAME has claimed it, and confirms it by renaming that to NAME. effects.h and
 * history.h have the rest.
 */
#pragma once

#include "lda/ledger/records.h"
#include "lda/receive/message.h"

enum place { PLACE_MAILBOX, PLACE_SITE_STATE };

/* What is remembered beyond the delivery: an answer that was sent, or a mark of a script's. */
struct record {
    const char *kind;
    int64_t lifetime;
    struct strings words;    /* what it is about... */
    struct message *message; /* ...and the message, or NULL */
    const char *sender;      /* of that */
    int64_t counts_for;      /* the first seconds of its lifetime */
    const char *name;        /* set by ledger_claim() */
};

struct claim {
    const char *name;
    int fd; /* -1 once it is confirmed or released */
};

struct ledger {
    struct arena *arena;
    const char *dn;
    const char *login;           /* or NULL */
    const char *mailbox;         /* or NULL */
    const char *directory;       /* of the ledger, within the mailbox */
    const char *shared;          /* site.state, or NULL */
    bool keeps_copy;             /* somebody reads the mailbox, so the records belong there */
    bool is_dry_run;             /* nothing is created or removed */
    struct tree records;         /* open once something has been claimed */
    const struct owners *owners; /* of the mailbox */
    struct {
        struct claim *items;
        size_t count;
    } claims;
};

/* Whether there is a mailbox or a site.state to keep records in. */
bool ledger_has_place(const struct ledger *ledger);

/* Where new records go. */
enum place ledger_place(const struct ledger *ledger);

/* records_look_in() for the ledger's folder in one place, or for one below that. */
bool ledger_look_in(const struct ledger *ledger, enum place place, const char *below,
                    struct tree *records, struct outcome *why);

/* The same for writing: it is created. A dry run only checks that it could be. */
bool ledger_enter(const struct ledger *ledger, enum place place, const char *below,
                  struct tree *records, struct outcome *why);

/* The same unless it is open, and then it is swept. */
bool ledger_open(const struct ledger *ledger, enum place place, const char *below,
                 struct tree *records, struct outcome *why);

/* The record's file name for this owner. */
bool record_name(struct arena *arena, const struct record *record, const char *owner,
                 const char **name, struct outcome *why);

/*
 * *won is false if the record is there. Of processes that race, one wins, and the others wait to
 * see whether it confirms. A dry run only finds out whether it would win.
 */
bool ledger_claim(struct ledger *ledger, struct record *record, bool *won, struct outcome *why);

/* For a claim that was won. The record is synced before this returns. */
bool ledger_confirm(struct ledger *ledger, const struct record *record, struct outcome *why);

/* Takes back such a claim, confirmed or not. If this fails, the record stays until it expires. */
void ledger_release(struct ledger *ledger, const struct record *record);

/* Releases the claims that were not confirmed. */
void ledger_close(struct ledger *ledger);
