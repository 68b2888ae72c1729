/*
 * How a subcommand fails: with a status line and an exit code, and under --json also with problem
 * details (RFC 7807).
 */
#pragma once

#include <jansson.h>

#include "mime/base/outcome.h"

/* The numbers end the type URIs, and so never change. */
enum problem_type {
    PROBLEM_BY_STATUS, /* the outcome's status says which of the others it is */
    PROBLEM_USAGE,
    PROBLEM_SETTING,
    PROBLEM_DIRECTORY,
    PROBLEM_TEMPORARY,
    PROBLEM_UNKNOWN_RECIPIENT,
    PROBLEM_ADDRESS,
    PROBLEM_REFUSED,
    PROBLEM_SCRIPT,
    PROBLEM_FAULTS,
};

struct problem {
    enum problem_type type;
    struct outcome why;
    json_t *members; /* an object of further members, or NULL */
};

#define FAIL_AS(problem, kind) ((problem)->type = (kind), false)
#define FAIL_USAGE(problem, ...) \
    (outcome_set(&(problem)->why, "4.3.5", __VA_ARGS__), FAIL_AS(problem, PROBLEM_USAGE))

/* Prints it, gives up its members, and returns the exit code. */
int problem_conclude(struct problem *problem, bool as_json);
