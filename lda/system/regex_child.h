/*
 * The child process of bounded_regex.h, and what the two say to each other. The child reports a bad
 * expression in its reply. At the time limit it dies of SIGPROF.
 */
#pragma once

#include <regex.h>

#include "lda/system/bounded_regex.h"

struct regex_reply {
    int code;         /* of regcomp(3) or regexec(3) */
    char reason[128]; /* in place of regerror(3)'s, or "" */
    int64_t microseconds;
    size_t capture_count;
    regmatch_t captures[REGEX_CAPTURE_LIMIT];
};

/* The search itself, with regcomp(3)'s flags. */
typedef struct regex_reply regex_engine(const char *pattern, struct bytes text, int flags);

/* The pattern and the text follow it. Both ends are one program, so this needs no version. */
struct regex_request {
    size_t pattern_length;
    size_t text_length;
    int flags;
    int milliseconds;
    regex_engine *engine; /* which was loaded before the child started */
};

/* These move all the bytes, and are false if the other end has gone. */
bool regex_send(int fd, const void *data, size_t length);
bool regex_receive(int fd, void *data, size_t length);

/* The C library's, without any limit. */
regex_engine regex_run_engine;

/* To be called after fork(2). It answers requests until the socket is closed. */
_Noreturn void regex_child_serve(int fd);
