/* The comparators, and the three match types of RFC 5228 section 2.7.1. */
#include <locale.h>
#include <string.h>
#include <wctype.h>

#include "lda/sieve/match.h"
#include "mime/base/utf8.h"

/* How many steps a comparison takes between two looks at the clock. */
enum { STEPS_PER_CHECK = 1 << 16 };

static unsigned char fold(enum comparator comparator, char byte)
{
    bool is_lower = byte >= 'a' && byte <= 'z';

    return (unsigned char)(comparator == COMPARATOR_CASEMAP && is_lower ? byte - 'a' + 'A' : byte);
}

/* The few letters whose capital has another length stay, so that offsets hold for the original. */
struct bytes comparator_fold(struct arena *arena, struct bytes text)
{
    static locale_t unicode;
    struct text out = text_new(arena);

    if (unicode == NULL)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    for (struct bytes rest = text; rest.length > 0;) {
        size_t start = out.length;
        int32_t code = utf8_take(&rest);
        size_t end = text.length - rest.length;

        if (code >= 0 && unicode != NULL)
            utf8_add(&out, towupper_l((wint_t)code, unicode));
        if (out.length == end)
            continue;
        text_set_length(&out, start);
        for (size_t i = start; i < end; i++)
            text_add_char(&out, (char)fold(COMPARATOR_CASEMAP, text.data[i]));
    }
    return text_bytes(&out);
}

/* RFC 4790 section 9.1: the leading digits, without leading zeros. */
static struct bytes significant_digits(struct bytes value)
{
    struct bytes digits = {value.data, 0};

    while (digits.length < value.length && value.data[digits.length] >= '0' &&
           value.data[digits.length] <= '9')
        digits.length++;
    while (digits.length > 1 && digits.data[0] == '0')
        digits = bytes_from(digits, 1);
    return digits;
}

static int order_of_sizes(size_t a, size_t b)
{
    return (a > b) - (a < b);
}

int comparator_order(enum comparator comparator, struct bytes a, struct bytes b)
{
    if (comparator == COMPARATOR_NUMERIC) {
        a = significant_digits(a);
        b = significant_digits(b);
        /* A value without digits is infinity. */
        if (a.length == 0 || b.length == 0)
            return order_of_sizes(b.length, a.length);
        if (a.length != b.length)
            return order_of_sizes(a.length, b.length);
    }
    for (size_t i = 0; i < a.length && i < b.length; i++)
        if (fold(comparator, a.data[i]) != fold(comparator, b.data[i]))
            return fold(comparator, a.data[i]) - fold(comparator, b.data[i]);
    return order_of_sizes(a.length, b.length);
}

static bool compare_is(struct match *match, struct bytes value, struct bytes key)
{
    match->matched = comparator_order(match->comparator, value, key) == 0;
    return true;
}

/* The inner loop has a fixed length, so that the compiler makes vector instructions of it. */
static void copy_in_upper_case(char *restrict to, const char *restrict from, size_t length)
{
    enum { BLOCK = 32 };
    size_t done = 0;

    for (; done + BLOCK <= length; done += BLOCK)
        for (size_t i = 0; i < BLOCK; i++)
            to[done + i] = (char)fold(COMPARATOR_CASEMAP, from[done + i]);
    for (; done < length; done++)
        to[done] = (char)fold(COMPARATOR_CASEMAP, from[done]);
}

/* memmem(3) takes linear time on any input. A long value is folded for it piece by piece. */
static bool contains_nocase(struct bytes value, struct bytes key)
{
    enum { PIECE = 16 << 10 };
    size_t step = PIECE + key.length, window = step + key.length;
    struct arena memory = {0};
    char *upper_key = arena_resize(&memory, NULL, key.length + window);
    char *upper = upper_key + key.length;
    bool found = false;

    copy_in_upper_case(upper_key, key.data, key.length);
    for (size_t at = 0; at < value.length && !found; at += step) {
        size_t length = value.length - at < window ? value.length - at : window;

        copy_in_upper_case(upper, value.data + at, length);
        found = memmem(upper, length, upper_key, key.length) != NULL;
    }
    arena_free(&memory);
    return found;
}

static bool compare_contains(struct match *match, struct bytes value, struct bytes key)
{
    if (key.length == 0 || key.length > value.length)
        match->matched = key.length == 0;
    else if (match->comparator == COMPARATOR_CASEMAP)
        match->matched = contains_nocase(value, key);
    else
        match->matched = memmem(value.data, value.length, key.data, key.length) != NULL;
    return true;
}

/* Where a wildcard match stands. */
struct cursor {
    size_t key;
    size_t value;
    size_t wildcards;
};

static void capture(struct bytes *captures, size_t index, const char *data, size_t length)
{
    if (index < MATCH_VARIABLES)
        captures[index] = (struct bytes){data, length};
}

static bool takes_byte(const struct match *match, struct bytes value, struct bytes key,
                       struct cursor *at, struct bytes *captures)
{
    if (at->key == key.length || at->value == value.length)
        return false;
    if (key.data[at->key] == '?') {
        size_t start = at->value;

        while (match->comparator == COMPARATOR_UNICODE && at->value + 1 < value.length &&
               (value.data[at->value + 1] & 0xc0) == 0x80)
            at->value++;
        capture(captures, ++at->wildcards, match->unfolded + start, at->value + 1 - start);
    } else {
        if (key.data[at->key] == '\\' && at->key + 1 < key.length)
            at->key++;
        if (fold(match->comparator, key.data[at->key]) !=
            fold(match->comparator, value.data[at->value]))
            return false;
    }
    at->key++;
    at->value++;
    return true;
}

/* Only the last '*' ever has to take more, which gives each the least (RFC 5229 section 3.2). */
static bool compare_matches(struct match *match, struct bytes value, struct bytes key)
{
    struct bytes captures[MATCH_VARIABLES] = {{match->unfolded, value.length}};
    struct cursor at = {0}, star = {0};
    size_t taken = 0;

    for (unsigned steps = 1; at.key < key.length || at.value < value.length; steps++) {
        if (steps % STEPS_PER_CHECK == 0 && !run_has_time(match->run, match->node))
            return false;
        if (at.key < key.length && key.data[at.key] == '*') {
            star = (struct cursor){at.key + 1, at.value, at.wildcards + 1};
            taken = 0;
        } else {
            if (takes_byte(match, value, key, &at, captures))
                continue;
            if (star.key == 0 || star.value + taken == value.length)
                return true;
            taken++;
        }
        capture(captures, star.wildcards, match->unfolded + star.value, taken);
        at = (struct cursor){star.key, star.value + taken, star.wildcards};
    }
    match->matched = true;
    if (match->sets_variables)
        variables_set_matches(match->run, captures, at.wildcards + 1);
    return true;
}

const struct match_type match_is = {compare_is};
const struct match_type match_contains = {compare_contains, .needs_substrings = true};
const struct match_type match_matches = {compare_matches, .needs_substrings = true};
