/*
 * A worker's couriers serve the recipients of a transaction side by side, and the worker sends the
 * replies in order. It touches no mailbox itself, so it outlives any that hangs. A recipient whose
 * courier times out, crashes or cannot be started is deferred, and no other is.
 */
#pragma once

#include "lda/service/channel.h"
#include "lda/service/courier.h"
#include "lda/service/job.h"

struct courier {
    pid_t pid; /* 0 for a vacancy */
    int channel;
    bool is_busy; /* with a job, or with its reports */
    bool has_message;
    struct job *job; /* whose reply it owes, or NULL */
    int64_t since;
};

struct couriers {
    struct seat *seat;             /* the worker's, with an errand for each courier */
    struct courier_memory *shared; /* NULL until one is needed */
    struct courier all[COURIER_LIMIT];
};

/* Whether the entry has all the deliveries that it may have at once, and those hang. */
bool couriers_are_stuck(const struct session *session, uint64_t entry, struct outcome *why);

/* Queues the replies to RCPT. A job that has none yet is accepted if its mailbox is slow. */
void couriers_admit(struct session *session, struct arena *arena, const struct jobs *jobs);

/* Returns when every reply and report is sent. False if the client is lost. */
bool couriers_deliver(struct session *session, struct arena *arena, const struct jobs *jobs,
                      const struct packet *message);

/* Ends them all. The next transaction starts new ones. */
void couriers_dismiss(struct couriers *couriers);
