/* The "regex" draft: POSIX extended expressions, by the engine that Pigeonhole uses. */
#include <sys/param.h>

#include "lda/sieve/match.h"
#include "lda/system/bounded_regex.h"

/* For all the expressions of one test. A script is compiled before its own time starts. */
enum { COMPILE_MILLISECONDS = 5000 };

static bool compare(struct match *match, struct bytes value, struct bytes key)
{
    struct regex_search search = {.pattern = key.data,
                                  .text = value,
                                  .ignores_case = match->comparator == COMPARATOR_CASEMAP,
                                  .wants_captures = match->sets_variables,
                                  .milliseconds = run_time_left(match->run)};
    struct regex_result result;
    bool ok = bounded_regex_search(&search, &result, match->run->why);

    match->run->work_ends -= result.child_microseconds;
    if (!ok)
        return FAIL_HERE(match->run, match->node);
    match->matched = result.matched;
    if (match->matched && match->sets_variables)
        variables_set_matches(match->run, result.captures, result.capture_count);
    return true;
}

/* The keys are every test's last argument. */
static bool check(struct checker *checker, struct node *node, const struct argument *operand)
{
    const struct argument *keys = &node->arguments.items[node->arguments.count - 1];
    struct regex_search search = {.text = bytes_of(""), .milliseconds = COMPILE_MILLISECONDS};
    struct regex_result result;

    (void)operand;
    EACH (key, &keys->strings) {
        search.pattern = key->data;
        if (!checker_is_constant(checker, *key))
            continue;
        if (!bounded_regex_search(&search, &result, checker->why))
            return FAIL_LOCATED(checker->why, keys->at);
        search.milliseconds -= (int)MIN(result.child_microseconds / 1000, search.milliseconds);
    }
    return true;
}

static void quote_regex(struct text *out, struct bytes value)
{
    text_add_escaped(out, value, "\\.[]()*+?{}|^$");
}

static const struct tag tags[] = {
    {"regex", "match", '\0', &(const struct match_type){compare, true}, check},
    {"quoteregex", "quote", .meaning = &(const struct modifier){quote_regex}},
    {0},
};

const struct extension sieve_regex = {"regex", .tags = tags, .finish = bounded_regex_stop};
