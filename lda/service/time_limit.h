/*
 * Time limits for the processes of the service. Shared memory says when the work of one is due, and
 * its parent watches that. An overdue process gets a signal: it takes back what is half done, and
 * exits. One that is too stuck even for that is killed.
 */
#pragma once

#include <stdatomic.h>

#include "lda/agent/process.h"
#include "lda/delivery/delivery.h"
#include "lda/system/stream.h"

/* In memory that a process shares with its parent. */
struct time_limit {
    _Atomic int64_t due; /* on the clock of a deadline; 0 while no limit runs */
    atomic_bool is_safe; /* the message cannot be lost any more */
};

/* What a client that still waits for a reply is told when the time is up. */
struct last_words {
    struct stream *stream;
    const char *if_unsafe;
};

/* For a process that has just been forked. */
void time_limit_adopt(struct time_limit *own);

/*
 * site.time_limit, from now until time_limit_stop(). The process logs its own end, which it does
 * not for a limit that its parent has set. "words" is NULL once the client has its reply.
 */
void time_limit_start(const struct delivery *delivery, const struct last_words *words);
void time_limit_stop(void);

/* For delivery->on_safe. */
void time_limit_mark_safe(void);

/* For the parent, to call every so often. True if the child was killed. */
bool time_limit_enforce(const struct time_limit *watched, pid_t child);

/* A courier's limit is for its mailbox, so it stands still while the MTA is slow: up to the bound.
 */
void time_limit_bound(int64_t milliseconds);
void time_limit_pause(bool has_begun);
