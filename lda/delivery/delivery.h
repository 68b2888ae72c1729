/*
 * One message on its way to one recipient, and its stages: resolve, plan, execute, notify. Each
 * fills its own members of the record, only reads those of earlier stages, and calls no other
 * stage. One that fails says why in "outcome". order/order.h runs them.
 */
#pragma once

#include <time.h>

#include "lda/delivery/journey.h"
#include "lda/delivery/plan.h"
#include "lda/directory/lookup.h"
#include "lda/graph/node.h"
#include "lda/ledger/history.h"
#include "lda/receive/envelope.h"
#include "report/refusal.h"

/* What became of one action of the plan. */
struct step {
    bool is_done;                  /* by this attempt or an earlier one */
    const struct outcome *failure; /* or NULL */
    const char *complaint;         /* why a program did not take the message, or NULL */
    struct refusals refused;       /* by the MTA; each is done once the sender has been told */
    bool reached_nobody;           /* those are all of its recipients */
    bool was_had;                  /* another copy of the message has done all of it */
    bool dsn_passed_on;            /* the next hop has taken on the success DSN */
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
    bool is_mtas; /* no entry has it, so it may be an alias or a group of the MTA's */
};

/* See first_sender.h. */
struct first_sender {
    struct strings addresses; /* one, unless the message leaves a doubt; "" is the null sender */
    bool has_logged_in;
    bool is_site; /* the message is one of the site's own reports */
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
    bool speaks_lmtp;         /* so the MTA hears only as much as a reply can hold */
    bool is_resident;         /* the process has other deliveries to make, so it keeps its user */
    bool is_before_data;      /* the MTA asks during SMTP, when it has told of any login */
    bool is_dry_run;          /* every stage decides as usual, and writes and sends nothing */
    void (*on_safe)(void);    /* called as soon as the message cannot be lost any more, or NULL */
    void (*on_sending)(bool has_begun); /* called around each wait for another server, or NULL */
    const char *default_user;        /* whom root becomes for an entry without numbers, or NULL */
    struct link_source *link_source; /* shared with recipients who get the same bytes, or NULL */
    struct pairs *rules;             /* collects the scripts' actions for a replay, or NULL */

    /* From resolve. */
    const char *login_address; /* the recipient, if the MTA gave only a login name */
    struct recipient recipient;
    struct graph_node node;

    /* From plan. */
    struct plan plan;
    const struct standing *standing; /* of the last sender that the directory was asked about */
    struct {
        struct message **items;
        size_t count;
    } filtered; /* what the scripts' programs wrote */

    /* From execute: one for each action of the plan. */
    struct step *steps;
    int64_t slowest_submission; /* in milliseconds */

    /* From notify. */
    struct {
        struct answer dsn, mdn, reply;
        struct used_address received, original;
    } answers;
    bool returned; /* the delivery failed, and the MTA has accepted the report that says so */

    /* Below all stages. */
    struct ledger ledger;
    struct effects effects; /* of this copy, in its earlier attempts too */
    struct history history; /* of the other copies; the plan stage opens it where any may come */
    struct journey journey;
    struct first_sender first_sender;
    const char *mdn_service; /* the socket of a service that may still be asked, or NULL */
    bool was_served;         /* by an earlier attempt, its answers included */
    struct outcome outcome;
    struct log log;
    time_t arrival;
    int64_t started;
};

void delivery_start(struct delivery *delivery, struct arena *arena);
void delivery_end(struct delivery *delivery);

/* For a lookup on this delivery's behalf. It logs nothing. */
struct lookup delivery_lookup(const struct delivery *delivery, enum follow follow);

/* Finds the recipient, and what its entry is. */
bool stage_resolve(struct delivery *delivery);

/* The same for one of the entries that share an address. */
bool stage_resolve_sharer(struct delivery *delivery, const struct entry *entry);

/* The start of the plan stage, which needs no message: whether the entry takes mail at all. */
bool stage_admit(struct delivery *delivery);
bool stage_admit_size(const struct delivery *delivery, uint64_t size, struct outcome *why);

enum permission { MAY_WRITE, MAY_ASK_MODERATORS, MAY_WRITE_PERHAPS };

/*
 * Whether the sender may write: the one answer for the policy socket, RCPT, a delivery and
 * "explain". Without a message it may not be sure. It fails with 5.7.1, or defers.
 */
bool stage_judge_sender(struct delivery *delivery, enum permission *permission,
                        struct outcome *why);

/* Decides what to do. It changes nothing, but claims the history, and scripts' marks. */
bool stage_plan(struct delivery *delivery);

/*
 * Tries each action that the effects lack. It fails only if none can be tried: the steps say how
 * each went. A dry run finds the failures that can be known on this host.
 */
bool stage_execute(struct delivery *delivery);

/* Tells the sender of those whom the MTA refused in one step. False if that has to be tried again.
 */
bool stage_notify_refusals(struct delivery *delivery, size_t step);

/* Sends the reports and replies that the outcome calls for. None of them can fail a delivery. */
void stage_notify(struct delivery *delivery);

/* Confirms that these recipients of the action need nothing more. */
void delivery_confirm(struct delivery *delivery, const struct action *action,
                      const struct strings *recipients);

/* Whether it hands the message to the MTA or to another host. */
bool action_sends(const struct action *action);

/* Whether another copy of the message has done that. "recipient" is NULL if the action has none. */
bool delivery_had(const struct delivery *delivery, const struct action *action,
                  const char *recipient);

/* The words under which the ledger has the action's effect on one of its recipients. */
const char *action_verb(const struct action *action);
const char *action_whom(const struct delivery *delivery, const struct action *action,
                        const char *recipient);

/* The record by which a script's "duplicate" test knows the message again. */
struct record delivery_mark(const struct delivery *delivery, const struct sieve_mark *mark);

/* Sends the delivery's one line to the log, and returns it. */
const char *delivery_log(struct delivery *delivery);
