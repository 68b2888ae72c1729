/*
 * One message on its way to one recipient, and the stages that every front end runs in this order:
 * resolve, plan, execute, notify. Each stage fills its own members of the record, and only reads
 * those of earlier stages. A stage that fails says why in "outcome", and only notify runs after it.
 */
#pragma once

#include <time.h>

#include "lda/delivery/plan.h"
#include "lda/directory/lookup.h"
#include "lda/graph/node.h"
#include "lda/receive/envelope.h"
#include "lda/state/history.h"
#include "lda/system/identity.h"

/* What became of one action of the plan. */
struct step {
    const char *file;      /* the copy's name in new/, or NULL if none was written */
    char mdn_letter;       /* the letter of $MDNSent in that name, or NUL */
    const char *complaint; /* why a program did not take the message, or NULL */
    struct strings done;   /* after a failure: the recipients that need nothing more */
    bool reached_nobody;   /* the MTA refused every recipient, and their DSN has gone */
    bool dsn_passed_on;    /* the next hop has taken on the success DSN */
};

enum answer_result {
    ANSWER_NOT_CONSIDERED,
    ANSWER_SENT,
    ANSWER_ALREADY_SENT,
    ANSWER_WITHHELD,
    ANSWER_FAILED,
};

/* What became of a DSN, an MDN or a reply. */
struct answer {
    enum answer_result result;
    const char *word; /* for the log and explain: "sent", or the reason why not */
};

/* What the directory has said of an address that the sender used. */
struct used_address {
    enum follow followed; /* FOLLOW_MEMBERS until it was asked */
    enum reach reach;
};

struct delivery {
    /* From the front end. */
    struct arena *arena;
    const struct config *config;
    struct directory *directory;
    struct message *message;
    struct envelope envelope;
    const char *folder;       /* in place of the inbox, or NULL */
    bool mta_reports_failure; /* send no failure DSN */
    bool is_resident;         /* the process has other deliveries to make, so it keeps its user */
    bool is_dry_run;          /* every stage decides as usual, and writes and sends nothing */
    void (*on_safe)(void);    /* called as soon as the message cannot be lost any more, or NULL */

    /* From resolve. */
    struct recipient recipient;
    struct graph_node node;

    /* From plan. */
    struct plan plan;
    struct history history;
    struct {
        struct message **items;
        size_t count;
    } filtered; /* what the scripts' programs wrote */

    /* From execute: one for each action of the plan. */
    struct step *steps;

    /* From notify. */
    struct {
        struct answer dsn, mdn, reply;
        struct used_address received, original;
    } answers;
    bool returned; /* the delivery failed, and the MTA has accepted the report that says so */

    struct outcome outcome;
    struct log log;
    time_t arrival;
    int64_t started;
};

void delivery_start(struct delivery *delivery, struct arena *arena);
void delivery_end(struct delivery *delivery);

/* Names the message and its envelope, in the same way at each of the MTA's attempts. */
bool delivery_digest(struct delivery *delivery, const char **digest, struct outcome *why);

/* For a lookup on this delivery's behalf. It logs nothing. */
struct lookup delivery_lookup(const struct delivery *delivery, enum follow follow);

/* The part of the resolve stage that asks the directory. */
bool delivery_find_recipient(struct delivery *delivery);

/* Whose rights root would take on for this recipient, if anybody's. */
bool delivery_find_owner(const struct delivery *delivery, struct identity *owner, bool *found,
                         struct outcome *why);

/* Finds the recipient, and gives up root. */
bool delivery_resolve(struct delivery *delivery);

/* The start of the plan stage, which needs no message: whether the entry takes mail at all. */
bool delivery_admit(struct delivery *delivery);

/* Decides what to do, and changes nothing. */
bool delivery_plan(struct delivery *delivery);

/* Carries out the plan. A dry run finds the failures that can be known on this host. */
bool delivery_execute(struct delivery *delivery);

/* Sends the reports and replies that the outcome calls for. None of them can fail a delivery. */
void delivery_notify(struct delivery *delivery);

/* Sends the delivery's one line to the log, and returns it. */
const char *delivery_log(struct delivery *delivery);
