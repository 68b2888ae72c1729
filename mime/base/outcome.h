/*
 * The one way to fail. A function that can fail takes "struct outcome *why" last, returns true
 * on success, and otherwise fills *why and returns false.
 */
#pragma once

#include <stdbool.h>

#include "mime/base/arena.h"

/* What a caller may want to tell apart. It is read from the status once, when that is set. */
enum cause {
    CAUSE_NONE, /* of an outcome that is still zeroed */
    CAUSE_OTHER,
    CAUSE_UNSTATED, /* another server gave no enhanced code */
    CAUSE_SETTING,
    CAUSE_UNKNOWN_RECIPIENT,
    CAUSE_AMBIGUOUS_RECIPIENT,
    CAUSE_MAILBOX_CLOSED, /* on hold, or disabled */
    CAUSE_MAILBOX_FULL,
    CAUSE_SENDER_REFUSED,
    CAUSE_TOO_LARGE,
    CAUSE_MOVED,
    CAUSE_BUSY, /* another process holds a lock */
    CAUSE_PROTOCOL,
    CAUSE_TLS,
    CAUSE_OTHER_CONFIGURATION, /* the lookup service's is not the agent's */
    CAUSE_NOT_OWN_ENTRY,       /* the lookup service shows an ordinary user no other entry */
};

struct outcome {
    char status[12];      /* RFC 3463 */
    char text[800];       /* one printable line; with a 5.x.y status, fit for the sender */
    char detail[512];     /* for the log alone */
    char remote_mta[256]; /* if "text" is another server's SMTP reply, that server's name */
    enum cause cause;
    int error; /* if a system call failed, its errno; else 0 */
};

void outcome_set(struct outcome *outcome, const char *status, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* A deferral whose text ends in the description of errno. */
void outcome_set_errno(struct outcome *outcome, const char *format, ...) PRINTF_LIKE(2, 3);

/* Puts "where: " in front of the text. */
void outcome_locate(struct outcome *outcome, const char *format, ...) PRINTF_LIKE(2, 3);

void outcome_set_detail(struct outcome *outcome, const char *format, ...) PRINTF_LIKE(2, 3);

/* The same as expressions that are false: "return FAIL(why, ...)". */
#define FAIL(...) (outcome_set(__VA_ARGS__), false)
#define FAIL_ERRNO(...) (outcome_set_errno(__VA_ARGS__), false)
#define FAIL_AT(...) (outcome_locate(__VA_ARGS__), false)

/* A setting that cannot be used: 4.3.5, "system incorrectly configured". */
#define FAIL_SETTING(why, ...) FAIL(why, "4.3.5", __VA_ARGS__)

bool outcome_is_success(const struct outcome *outcome);
/* Whether our own directory, and not another server, said 5.1.1. */
bool outcome_is_unknown_recipient(const struct outcome *outcome);
bool outcome_is_permanent(const struct outcome *outcome);
bool outcome_is_deferral(const struct outcome *outcome);

/* Whether a retry may work although nobody mends a setting, a name or a permission. */
bool outcome_is_passing_fault(const struct outcome *outcome);

/* The length of the enhanced status code that a text starts with, or 0. */
size_t status_length(const char *text);

/* The SMTP reply code that goes with the status. */
const char *outcome_reply_code(const struct outcome *outcome);
