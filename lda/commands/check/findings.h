/* What a check has found. For people, each finding is printed as it is made. */
#pragma once

#include <jansson.h>

#include "lda/config/config.h"

struct check {
    struct arena *arena;
    const struct config *config;
    bool prints;
    bool shows_progress; /* a line on the terminal, which the next output has to clear */
    json_t *passed, *warnings, *faults;
};

/* "topic" is one word that programs may rely on. "remedy" says how to mend it. */
void check_pass(struct check *check, const char *topic, const char *format, ...) PRINTF_LIKE(3, 4);
void check_warn(struct check *check, const char *topic, const char *remedy, const char *format, ...)
    PRINTF_LIKE(4, 5);
void check_fault(struct check *check, const char *topic, const char *remedy, const char *format,
                 ...) PRINTF_LIKE(4, 5);

/* On a terminal only. */
void check_progress(struct check *check, size_t entries);
