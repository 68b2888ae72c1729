/*
 * glibc's engine goes beyond polynomial time with back references, with a loop that can match
 * nothing, and with many anchors. Without those, its cost follows the length of the text and of
 * the pattern with its counts written out.
 */
#include "lda/system/regex_cost.h"

#include <string.h>

enum { TEXT_LIMIT = 250, SIZE_LIMIT = 200, COUNT_LIMIT = 16, ANCHOR_LIMIT = 4 };

struct pattern {
    struct bytes rest;
    uint64_t size;
    unsigned anchors;
};

static char take_byte(struct pattern *pattern)
{
    if (pattern->rest.length == 0)
        return '\0';

    char byte = pattern->rest.data[0];
    pattern->rest = bytes_from(pattern->rest, 1);
    return byte;
}

static bool take(struct pattern *pattern, const char *prefix)
{
    if (!bytes_have_prefix(pattern->rest, prefix))
        return false;
    pattern->rest = bytes_from(pattern->rest, strlen(prefix));
    return true;
}

/* What follows a '['. Of the bracket's inner forms it knows only "[:class:]". */
static bool take_bracket(struct pattern *pattern)
{
    take(pattern, "^");
    take(pattern, "]");
    while (!take(pattern, "]")) {
        if (take(pattern, "[:")) {
            pattern->rest =
                bytes_from(pattern->rest, strspn(pattern->rest.data, "abcdefghijklmnopqrstuvwxyz"));
            if (!take(pattern, ":]"))
                return false;
        } else if (strchr("[", take_byte(pattern)) != NULL) {
            return false; /* or the pattern has ended */
        }
    }
    return true;
}

/* Takes at most one repetition of a single character. A second one is then found out of place. */
static bool take_repetition(struct pattern *pattern)
{
    uint64_t least = 0, most = 0;

    if (take(pattern, "*") || take(pattern, "+") || take(pattern, "?")) {
        pattern->size++;
        return true;
    }
    if (!take(pattern, "{"))
        return true;
    bytes_take_number(&pattern->rest, &least);
    take(pattern, ",");
    bytes_take_number(&pattern->rest, &most);
    if (least > COUNT_LIMIT || most > COUNT_LIMIT)
        return false;
    pattern->size += 2 * (least > most ? least : most);
    return take(pattern, "}");
}

static bool take_piece(struct pattern *pattern)
{
    switch (take_byte(pattern)) {
    case '*':
    case '+':
    case '?':
    case '{':
        return false;
    case '^':
    case '$':
        return ++pattern->anchors <= ANCHOR_LIMIT;
    case '(':
    case '|':
        return true;
    case ')':
        take(pattern, "?");
        return true;
    case '\\': {
        char byte = take_byte(pattern);

        if (strchr("0123456789", byte) != NULL)
            return false;
        if (strchr("bB<>`'", byte) != NULL)
            return ++pattern->anchors <= ANCHOR_LIMIT;
        return take_repetition(pattern);
    }
    case '[':
        return take_bracket(pattern) && take_repetition(pattern);
    default:
        return take_repetition(pattern);
    }
}

bool regex_is_cheap(const char *pattern, struct bytes text)
{
    struct pattern reading = {bytes_of(pattern)};

    if (text.length > TEXT_LIMIT)
        return false;
    while (reading.rest.length > 0)
        if (!take_piece(&reading) || ++reading.size > SIZE_LIMIT)
            return false;
    return true;
}
