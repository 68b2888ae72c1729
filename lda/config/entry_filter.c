#include "lda/config/entry_filter.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { DEPTH_LIMIT = 32 };

#define ENDS_NAME "=<>~:()"

struct evaluation {
    const char *at;
    const struct entry *entry;
    bool needs_server;
};

/* Takes one byte of an assertion, or -1 for a malformed escape. */
static int take_byte(struct bytes *assertion)
{
    int byte = (unsigned char)assertion->data[0];

    *assertion = bytes_from(*assertion, 1);
    if (byte != '\\')
        return byte;
    byte = hex_byte(assertion->data);
    if (byte >= 0)
        *assertion = bytes_from(*assertion, 2);
    return byte;
}

static bool take_same_byte(struct bytes *pattern, struct bytes *value)
{
    if (pattern->length == 0 || value->length == 0)
        return false;
    if (tolower(take_byte(pattern)) != tolower((unsigned char)value->data[0]))
        return false;
    *value = bytes_from(*value, 1);
    return true;
}

static bool fits_pattern(struct bytes value, struct bytes pattern)
{
    struct bytes after_star = {0}, retry = {0};

    while (pattern.length > 0 || value.length > 0) {
        if (bytes_have_prefix(pattern, "*")) {
            after_star = pattern = bytes_from(pattern, 1);
            retry = value;
            continue;
        }
        if (take_same_byte(&pattern, &value))
            continue;
        if (retry.length == 0)
            return false;
        pattern = after_star;
        value = retry = bytes_from(retry, 1);
    }
    return true;
}

/* Whatever follows the digits is not part of them: a ')', a blank or the end. */
static bool read_integer(struct bytes text, long long *number)
{
    char *end;

    *number = strtoll(text.data, &end, 10);
    return text.length > 0 && end == text.data + text.length;
}

static int compare(struct bytes value, struct bytes assertion)
{
    long long have, asked;

    if (read_integer(value, &have) && read_integer(assertion, &asked))
        return (have > asked) - (have < asked);

    int order = strncasecmp(value.data, assertion.data, assertion.length);
    return order != 0 ? order : value.length > assertion.length;
}

static bool is_at_least(struct bytes value, struct bytes assertion)
{
    return compare(value, assertion) >= 0;
}

static bool is_at_most(struct bytes value, struct bytes assertion)
{
    return compare(value, assertion) <= 0;
}

static bool has_all_bits(struct bytes value, struct bytes assertion)
{
    long long have, asked;

    return read_integer(value, &have) && read_integer(assertion, &asked) && (have & asked) == asked;
}

static bool has_any_bit(struct bytes value, struct bytes assertion)
{
    long long have, asked;

    return read_integer(value, &have) && read_integer(assertion, &asked) && (have & asked) != 0;
}

/* What stands between an attribute's name and the '='. */
static const struct comparison {
    const char *sign;
    bool (*holds)(struct bytes value, struct bytes assertion);
} comparisons[] = {
    {"", fits_pattern},
    {">", is_at_least},
    {"<", is_at_most},
    {":1.2.840.113556.1.4.803:", has_all_bits},
    {":1.2.840.113556.1.4.804:", has_any_bit},
};

static const struct comparison *find_comparison(struct bytes sign)
{
    EACH_ROW (comparison, comparisons)
        if (bytes_equal(sign, comparison->sign))
            return comparison;
    return NULL;
}

static struct bytes take_until(const char **at, const char *ends)
{
    struct bytes taken = {*at, strcspn(*at, ends)};

    *at += taken.length;
    return taken;
}

static bool take_char(const char **at, char wanted)
{
    if (**at != wanted)
        return false;
    ++*at;
    return true;
}

static bool evaluate_item(struct evaluation *evaluation, bool *matches)
{
    struct bytes name = take_until(&evaluation->at, ENDS_NAME);
    struct bytes sign = take_until(&evaluation->at, "=()");

    if (name.length + sign.length == 0 || !take_char(&evaluation->at, '='))
        return false;

    struct bytes assertion = take_until(&evaluation->at, "()");
    const struct comparison *comparison = find_comparison(sign);
    *matches = false;
    if (comparison == NULL) {
        evaluation->needs_server = true;
        return true;
    }
    EACH (attribute, evaluation->entry)
        if (bytes_equal_nocase(name, attribute->name))
            *matches |= comparison->holds(bytes_trim(attribute->value), assertion);
    return true;
}

static bool evaluate(struct evaluation *evaluation, int depth, bool *matches)
{
    bool all = true, any = false;

    if (depth > DEPTH_LIMIT || !take_char(&evaluation->at, '('))
        return false;

    char kind = *evaluation->at;
    if (kind != '&' && kind != '|' && kind != '!')
        return evaluate_item(evaluation, matches) && take_char(&evaluation->at, ')');
    evaluation->at++;
    for (;;) {
        evaluation->at += strspn(evaluation->at, " ");
        if (*evaluation->at != '(')
            break;
        if (!evaluate(evaluation, depth + 1, matches))
            return false;
        all &= *matches;
        any |= *matches;
    }
    if (kind == '&')
        *matches = all;
    else
        *matches = kind == '|' ? any : !any;
    return take_char(&evaluation->at, ')');
}

bool filter_matches(const char *filter, const struct entry *entry, bool *matches,
                    struct outcome *why)
{
    struct evaluation evaluation = {filter, entry};

    if (evaluate(&evaluation, 0, matches) && !evaluation.needs_server)
        return true;
    return FAIL_SETTING(
        why, "without a server, a filter takes only &, |, !, =, >=, <= and bit tests: %s", filter);
}

bool filter_is_well_formed(const char *filter)
{
    struct evaluation evaluation = {filter, &(struct entry){0}};
    bool matches;

    return evaluate(&evaluation, 0, &matches) && *evaluation.at == '\0';
}

struct equations filter_items(struct arena *arena, const char *filter)
{
    struct equations items = {0};

    for (const char *at = strchr(filter, '('); at != NULL; at = strchr(at, '(')) {
        at++;

        const char *name = bytes_string(arena, take_until(&at, ENDS_NAME));
        take_until(&at, "=()");
        if (take_char(&at, '=') && is_attribute_name(name))
            *PUSH(arena, &items) =
                (struct equation){name, bytes_string(arena, take_until(&at, "()"))};
    }
    return items;
}

/* RFC 4515 section 3. */
void filter_add_escaped(struct text *filter, const char *value)
{
    for (; *value != '\0'; value++) {
        unsigned char byte = (unsigned char)*value;

        if (byte < ' ' || byte >= 0x7f || strchr("*()\\", byte) != NULL)
            text_format(filter, "\\%02x", byte);
        else
            text_add_char(filter, *value);
    }
}
