/* The "regex" draft: POSIX extended expressions or PCRE2's, by the engines that Pigeonhole uses. */
#include <ctype.h>
#include <string.h>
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
                                  .milliseconds = run_time_left(match->run),
                                  .dialect = match->run->frame->script->language->regex};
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

/* The first escape that is a plain letter to the C library and not to Perl, or NULL. */
static const char *perls_escape(const char *at)
{
    const char *set = NULL; /* the first member of the open "[...]" */

    for (; *at != '\0'; at++) {
        if (*at == '\\' && isalpha((unsigned char)at[1]) &&
            (set != NULL || strchr("bBsSwW", at[1]) == NULL))
            return at;
        if (*at == '\\' && at[1] != '\0' && (set == NULL || at[1] == '\\'))
            at++;
        else if (*at == '[' && set == NULL)
            set = at + (at[1] == '^' ? 2 : 1);
        else if (*at == ']' && set != NULL && at != set && at[-1] != ':')
            set = NULL;
    }
    return NULL;
}

static void warn_of_dialect(struct checker *checker, struct position at, const char *pattern)
{
    const char *escape = perls_escape(pattern);
    struct script *script = checker->script;

    if (escape != NULL && script->language->regex == REGEX_POSIX && script->warning == NULL)
        script->warning = arena_format(
            checker->arena, "%s:%u:%u: in a POSIX regular expression, %.2s is only the letter %c",
            at.script, at.line, at.column, escape, escape[1]);
}

/* The keys are every test's last argument. */
static bool check(struct checker *checker, struct node *node, const struct argument *operand)
{
    const struct argument *keys = &node->arguments.items[node->arguments.count - 1];
    struct regex_search search = {.text = bytes_of(""),
                                  .milliseconds = COMPILE_MILLISECONDS,
                                  .dialect = checker->script->language->regex};
    struct regex_result result;

    (void)operand;
    EACH (key, &keys->strings) {
        search.pattern = key->data;
        warn_of_dialect(checker, keys->at, key->data);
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
