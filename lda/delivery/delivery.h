/*
 * One message on its way to one recipient. Every front end runs these stages in this order.
 * A stage that fails leaves the reason in "outcome"; only the report stage runs after that.
 */
#pragma once

#include <time.h>

#include "lda/delivery/plan.h"
#include "lda/directory/lookup.h"
#include "lda/maildir/tree.h"
#include "lda/receive/envelope.h"
#include "lda/system/identity.h"

struct delivery {
    /* Set by the front end. */
    struct arena *arena;
    const struct config *config;
    struct directory *directory;
    struct message *message;
    const char *folder;       /* in place of the inbox, or NULL */
    bool mta_reports_failure; /* send no failure DSN */
    bool is_resident;  /* the process has other deliveries to make, so it cannot change its user */
    bool is_rehearsal; /* the report stage decides everything, and sends and records nothing */
    void (*on_safe)(void); /* called as soon as the message cannot be lost any more, or NULL */

    struct envelope envelope;
    struct recipient recipient;
    struct plan plan;
    struct outcome outcome;
    bool returned; /* it failed, and the MTA has accepted the DSN that says so */

    struct {
        const char *dsn, *mdn,
            *reply; /* as answer() gives them; NULL for one that did not come up */
    } answers;

    struct tree records; /* see memory.h */
    struct log log;
    time_t arrival;
    int64_t started;
};

void delivery_start(struct delivery *delivery, struct arena *arena);
void delivery_end(struct delivery *delivery);

/* The part of the resolve stage that asks the directory. */
bool delivery_find_recipient(struct delivery *delivery);

/* Whose rights root would take on for this recipient, if anybody's. */
bool delivery_find_owner(const struct delivery *delivery, struct identity *owner, bool *found,
                         struct outcome *why);

/* Finds the recipient, and gives up root. */
bool delivery_resolve(struct delivery *delivery);

/* The part of the plan stage that needs no message: whether the entry takes mail at all. */
bool delivery_admit(struct delivery *delivery);

/* Decides what to do, and changes nothing. */
bool delivery_plan(struct delivery *delivery);
bool delivery_execute(struct delivery *delivery);

/* For a rehearsal, in place of that: finds the failures that can be known on this host. */
bool delivery_foresee(struct delivery *delivery);

/* Sends the reports that the outcome calls for. None of them can fail a delivery. */
void delivery_notify(struct delivery *delivery);

/* Sends the delivery's one line to syslog, and returns it. */
const char *delivery_log(struct delivery *delivery);
