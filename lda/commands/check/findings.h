/*
 * What a check has found. For people, each finding is printed as it is made, but only the first few
 * of one kind. The lists keep all.
 */
#pragma once

#include <jansson.h>

#include "lda/config/config.h"

struct check {
    struct arena *arena;
    const struct config *config;
    bool prints;
    bool shows_progress; /* a line on the terminal, which the next output has to clear */
    json_t *passed, *warnings, *faults;
    json_t *kinds; /* of what was to be printed: for each, how many there were, and the last one */
    const struct config_source *source;
    const char *pipe_user; /* whom the MTA starts Doorstep as, or NULL if that is not known */
    bool replays;
    uint64_t replay; /* how many of each user's stored messages */
    size_t replayed;
    bool is_before_switch; /* Dovecot still delivers */
    const char *protocol;  /* by which it does, if the administrator has named it */
};

/* "topic" is one word that programs may rely on. "remedy" says how to mend it. */
void check_pass(struct check *check, const char *topic, const char *format, ...) PRINTF_LIKE(3, 4);
void check_warn(struct check *check, const char *topic, const char *remedy, const char *format, ...)
    PRINTF_LIKE(4, 5);
void check_fault(struct check *check, const char *topic, const char *remedy, const char *format,
                 ...) PRINTF_LIKE(4, 5);

/* Prints a line for each kind of finding that was not printed in full. */
void check_sum_up(struct check *check);

/* On a terminal only. */
void check_show_progress(struct check *check, size_t count, const char *what);
void check_progress(struct check *check, size_t entries);
