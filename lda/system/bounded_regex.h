/*
 * POSIX extended regular expressions, by the C library, or else PCRE2's. Dovecot uses the same
 * engines, but they can take any time and memory, or crash. So a search that may be costly runs in
 * a child process that has limits, and that serves every such search until bounded_regex_stop().
 *
 * A bad expression, or one that reaches a limit, is 4.3.5. Failing to start the child defers.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

enum { REGEX_CAPTURE_LIMIT = 33 };

enum regex_dialect { REGEX_POSIX, REGEX_PCRE2 };

struct regex_search {
    const char *pattern;
    struct bytes text; /* a NUL follows it, sooner or later */
    bool ignores_case;
    bool wants_captures;
    int milliseconds; /* of the processor's time */
    enum regex_dialect dialect;
};

struct regex_result {
    bool matched;
    struct bytes captures[REGEX_CAPTURE_LIMIT]; /* the whole match, and then each group */
    size_t capture_count;
    int64_t child_microseconds; /* for which the child worked, after a failure too */
};

bool bounded_regex_search(const struct regex_search *search, struct regex_result *result,
                          struct outcome *why);

/* Ends the child, if there is one. It must not outlive a change of identity. */
void bounded_regex_stop(void);
