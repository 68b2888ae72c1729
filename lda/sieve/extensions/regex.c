/*
 * The "regex" draft: POSIX extended expressions. They are run by PCRE2, because the C library's
 * matcher can be held to neither a time nor an amount of memory.
 */
#define PCRE2_CODE_UNIT_WIDTH 8
#include <ctype.h>
#include <pcre2.h>
#include <string.h>

#include "lda/sieve/match.h"

enum { HEAP_LIMIT_KB = 32 << 10 };

/* A callout: at each start of a match, and after each step that may have scanned far. */
#define CHECK_TIME "(?C)"

/* In POSIX brackets a backslash is ordinary. Returns where the closing bracket is. */
static const char *translate_brackets(const char *at, struct text *out)
{
    text_add_char(out, *at++);
    if (*at == '^')
        text_add_char(out, *at++);
    for (const char *first = at; *at != '\0' && (*at != ']' || at == first); at++) {
        const char *class_end = at[0] == '[' && at[1] == ':'
                                    ? at + 2 + strspn(at + 2, "abcdefghijklmnopqrstuvwxyz")
                                    : "";

        if (strncmp(class_end, ":]", 2) == 0) {
            text_add_bytes(out, (struct bytes){at, (size_t)(class_end + 2 - at)});
            at = class_end + 1;
        } else if (at[0] == '[' && (at[1] == '=' || at[1] == '.') && at[2] != '\0' &&
                   at[3] == at[1] && at[4] == ']') {
            text_format(out, "\\x%02x", (unsigned char)at[2]);
            at += 4;
        } else {
            text_format(out, *at == '-' ? "%c" : "\\x%02x", (unsigned char)*at);
        }
    }
    return at;
}

/* PCRE gives a run such as "*?" a meaning of its own. Returns the run's last character. */
static const char *translate_repetition(const char *at, struct text *out)
{
    size_t length = strspn(at, "*+?");

    text_format(out, "%c%s", strspn(at, (char[]){*at, '\0'}) == length ? *at : '*',
                at[length] != '{' ? CHECK_TIME : "");
    return at + length - 1;
}

/* NULL for back-references and PCRE's own constructs. GNU's \w, \s, \b, \< and \> are kept. */
static const char *translate(struct arena *arena, const char *at)
{
    struct text out = text_new(arena);

    text_add(&out, CHECK_TIME);
    for (; *at != '\0'; at++) {
        if (*at == '[' && *(at = translate_brackets(at, &out)) == '\0')
            return NULL;
        if (*at == '(' && (at[1] == '?' || at[1] == '*'))
            return NULL;
        if (strchr("*+?", *at) != NULL)
            at = translate_repetition(at, &out);
        else if (*at != '\\')
            text_format(&out, "%c%s", *at,
                        *at == '}' && strspn(at + 1, "*+?{") == 0 ? CHECK_TIME : "");
        else if (*++at == '\0' || isdigit((unsigned char)*at))
            return NULL;
        else if (strchr("wWsSbB<>", *at) != NULL)
            text_format(&out, "\\%c", isalpha((unsigned char)*at) ? *at : 'b');
        else
            text_format(&out, "\\x%02x", (unsigned char)*at);
    }
    return out.data;
}

static pcre2_code *compile(struct bytes key, bool caseless, struct outcome *why)
{
    struct arena scratch = {0};
    const char *pattern = translate(&scratch, key.data);
    PCRE2_UCHAR reason[128] = "it is not a POSIX extended expression";
    pcre2_code *code = NULL;
    PCRE2_SIZE offset;
    int error = 0;

    if (pattern != NULL)
        code = pcre2_compile((PCRE2_SPTR)pattern, PCRE2_ZERO_TERMINATED,
                             PCRE2_DOTALL | PCRE2_DOLLAR_ENDONLY | (caseless ? PCRE2_CASELESS : 0),
                             &error, &offset, NULL);
    if (code == NULL && pattern != NULL)
        pcre2_get_error_message(error, reason, sizeof reason);
    if (code == NULL)
        outcome_set(why, "4.3.5", "bad regular expression \"%.200s\": %s", key.data,
                    (const char *)reason);
    arena_free(&scratch);
    return code;
}

static int watch_time(pcre2_callout_block *block, void *run)
{
    (void)block;
    return deadline_left(((struct run *)run)->deadline) > 0 ? 0 : PCRE2_ERROR_CALLOUT;
}

static void set_matches(struct match *match, struct bytes value, pcre2_match_data *data, int count)
{
    const PCRE2_SIZE *offsets = pcre2_get_ovector_pointer(data);
    struct bytes captures[MATCH_VARIABLES] = {0};

    for (int i = 0; i < count; i++)
        if (offsets[2 * i] != PCRE2_UNSET)
            captures[i] =
                (struct bytes){value.data + offsets[2 * i], offsets[2 * i + 1] - offsets[2 * i]};
    variables_set_matches(match->run, captures, (size_t)count);
}

static bool compare(struct match *match, struct bytes value, struct bytes key)
{
    pcre2_code *code = compile(key, match->comparator == COMPARATOR_CASEMAP, match->run->why);

    if (code == NULL)
        return FAIL_HERE(match->run, match->node);

    pcre2_match_data *data = pcre2_match_data_create(MATCH_VARIABLES, NULL);
    pcre2_match_context *context = pcre2_match_context_create(NULL);
    int count = PCRE2_ERROR_NOMEMORY;
    if (data != NULL && context != NULL) {
        pcre2_set_heap_limit(context, HEAP_LIMIT_KB);
        pcre2_set_callout(context, watch_time, match->run);
        count = pcre2_match(code, (PCRE2_SPTR)value.data, value.length, 0, 0, data, context);
    }
    match->matched = count >= 0;
    if (match->matched && match->sets_variables)
        set_matches(match, value, data, count > 0 ? count : MATCH_VARIABLES);
    pcre2_match_context_free(context);
    pcre2_match_data_free(data);
    pcre2_code_free(code);
    return count >= PCRE2_ERROR_NOMATCH ||
           FAIL_RUN(match->run, match->node,
                    "the regular expression takes too long or too much memory");
}

/* The keys are every test's last argument. */
static bool check(struct checker *checker, struct node *node, const struct argument *operand)
{
    const struct argument *keys = &node->arguments.items[node->arguments.count - 1];

    (void)operand;
    EACH (key, &keys->strings) {
        if (!checker_is_constant(checker, *key))
            continue;

        pcre2_code *code = compile(*key, false, checker->why);
        if (code == NULL)
            return FAIL_CHECK(checker, keys->at, "%s", checker->why->text);
        pcre2_code_free(code);
    }
    return true;
}

const struct extension sieve_regex = {
    "regex", .tags = (const struct tag[]){
                 {"regex", "match", '\0', &(const struct match_type){compare, true}, check}, {0}}};
