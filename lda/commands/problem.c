#include "lda/commands/problem.h"

#include <stdlib.h>

#include "lda/agent/process.h"
#include "lda/commands/json.h"

/* Under the arc of Doorstep's schema. */
#define TYPE_PREFIX "urn:oid:2.25.314405159356239307046428307876840192894.3."

/* The first row whose prefix fits the status counts. */
static const struct kind {
    enum problem_type type;
    const char *prefix;
    const char *title;
} kinds[] = {
    {PROBLEM_SETTING, "4.3.5", "A setting cannot be used"},
    {PROBLEM_DIRECTORY, "4.4.3", "The directory cannot be reached"},
    {PROBLEM_TEMPORARY, "4", "Temporary failure"},
    {PROBLEM_UNKNOWN_RECIPIENT, "5.1.1", "Unknown recipient"},
    {PROBLEM_ADDRESS, "5.1.3", "Malformed address"},
    {PROBLEM_REFUSED, "", "Permanent failure"},
    {PROBLEM_USAGE, NULL, "Mistake on the command line"},
    {PROBLEM_SCRIPT, NULL, "Error in a Sieve script"},
    {PROBLEM_FAULTS, NULL, "The check found faults"},
};

static bool is_of_kind(const struct problem *problem, const struct kind *kind)
{
    if (problem->type != PROBLEM_BY_STATUS)
        return problem->type == kind->type;
    return bytes_have_prefix(bytes_of(problem->why.status), kind->prefix);
}

static const struct kind *kind_of(const struct problem *problem)
{
    const struct kind *kind = kinds;

    while (!is_of_kind(problem, kind))
        kind++;
    return kind;
}

int problem_conclude(struct problem *problem, bool as_json)
{
    const struct kind *kind = kind_of(problem);
    /* For a finding the command worked, and what it examined is wrong. */
    bool is_finding = kind->type == PROBLEM_SCRIPT || kind->type == PROBLEM_FAULTS;
    struct outcome ignored;

    fflush(stdout);
    if (is_finding && !as_json)
        process_say("%s", problem->why.text);

    int code = EXIT_FAILURE;
    if (!is_finding)
        code = process_conclude(&problem->why);
    if (as_json) {
        json_t *details =
            json_pack("{s:o, s:s, s:s, s:s, s:i}", "type",
                      json_sprintf(TYPE_PREFIX "%d", kind->type), "title", kind->title, "detail",
                      problem->why.text, "enhanced_status", problem->why.status, "exit_code", code);

        json_object_update_missing(details, problem->members);
        json_print(details, &ignored);
    }
    json_decref(problem->members);
    return code;
}
