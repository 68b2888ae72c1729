#include "report/languages.h"

#include <string.h>

#include "mime/base/utf8.h"

enum { TAG_LIMIT = 35, TAGS_LIMIT = 12, LIST_LIMIT = 1000, FULL_WEIGHT = 1000 };

/* A phrase's gaps are {1} to {9}. */
enum { GAP_LENGTH = 3, GAPS = 9 };

/* RFC 9110 section 12.4.2, in thousandths. */
static unsigned weight_of(const char *item)
{
    const char *at = strstr(item, ";q=0");
    unsigned weight = 0;

    if (at == NULL)
        return FULL_WEIGHT;
    at += strlen(";q=0");
    at += *at == '.';
    for (unsigned unit = FULL_WEIGHT / 10; unit > 0 && *at >= '0' && *at <= '9'; unit /= 10)
        weight += unit * (unsigned)(*at++ - '0');
    return weight;
}

/* In lower case, without blanks and comments, and with a hyphen for a locale's underscore. */
static const char *plain_list(struct arena *arena, const char *list)
{
    struct text plain = text_new(arena);
    int depth = 0;

    for (; *list != '\0' && plain.length < LIST_LIMIT; list++) {
        depth += *list == '(';
        if (depth == 0 && *list != ' ' && *list != '\t')
            text_add_char(&plain, (char)(*list == '_' ? '-' : *list));
        depth -= depth > 0 && *list == ')';
    }
    return lower_case(arena, plain.data);
}

struct strings language_tags(struct arena *arena, const char *list)
{
    struct strings items = strings_split(arena, plain_list(arena, list), ","), tags = {0};
    unsigned weights[TAGS_LIMIT];

    EACH (item, &items) {
        size_t length = strspn(*item, "abcdefghijklmnopqrstuvwxyz0123456789-"), at = tags.count;
        unsigned weight = weight_of(*item);

        /* A locale goes on with its charset or variant: de_DE.UTF-8. */
        if (length == 0 || length > TAG_LIMIT || strchr(";.@", (*item)[length]) == NULL)
            continue;
        if (weight == 0 || at == TAGS_LIMIT)
            continue;
        strings_add(arena, &tags, NULL);
        for (; at > 0 && weights[at - 1] < weight; at--) {
            tags.items[at] = tags.items[at - 1];
            weights[at] = weights[at - 1];
        }
        tags.items[at] = arena_copy(arena, *item, length);
        weights[at] = weight;
    }
    return tags;
}

bool languages_include(struct arena *arena, const char *list, const char *tag)
{
    struct strings tags = language_tags(arena, list);
    size_t length = strcspn(tag, "-");

    EACH (each, &tags)
        if (strcspn(*each, "-") == length && strncmp(*each, tag, length) == 0)
            return true;
    return false;
}

static bool is_gap(const char *at)
{
    return at[0] == '{' && at[1] >= '1' && at[1] <= '9' && at[2] == '}';
}

bool phrases_read(struct arena *arena, const char *path, const char *text, struct pairs *phrases,
                  struct outcome *why)
{
    struct bytes rest = bytes_of(text), line, english;

    for (unsigned number = 1; bytes_cut(&rest, '\n', &line); number++) {
        line = bytes_trim(line);
        if (line.length == 0 || line.data[0] == '#')
            continue;
        if (!utf8_is_valid(line))
            return FAIL_SETTING(why, "%s:%u: the text is not UTF-8", path, number);
        bytes_cut(&line, '=', &english);

        struct pair phrase = {bytes_string(arena, bytes_trim(english)),
                              bytes_string(arena, bytes_trim(line))};
        if (phrase.name[0] == '\0' || phrase.value[0] == '\0')
            return FAIL_SETTING(why, "%s:%u: write ENGLISH = TRANSLATION", path, number);
        for (const char *at = phrase.value; (at = strchr(at, '{')) != NULL; at++)
            if (!is_gap(at) || strstr(phrase.name, arena_copy(arena, at, GAP_LENGTH)) == NULL)
                return FAIL_SETTING(why,
                                    "%s:%u: only the English side's {1} to {9} may stand in braces",
                                    path, number);
        *PUSH(arena, phrases) = phrase;
    }
    return true;
}

/* What follows the phrase in the text, or NULL. A gap ends where the words after it first come. */
static const char *match(const char *english, const char *text, struct bytes *gaps)
{
    while (*english != '\0') {
        if (!is_gap(english)) {
            if (*english++ != *text++)
                return NULL;
            continue;
        }

        const char *words = english + GAP_LENGTH, *end = text + strlen(text);
        if (*words != '\0')
            end = memmem(text, strlen(text), words, strcspn(words, "{"));
        if (end == NULL)
            return NULL;
        gaps[english[1] - '1'] = (struct bytes){text, (size_t)(end - text)};
        english = words;
        text = end;
    }
    return text;
}

/* Adds the translation of the whole text, or of an opening that ends in ':'. Gives the rest. */
static const char *translate_start(const struct pairs *phrases, const char *text, struct text *out)
{
    EACH (phrase, phrases) {
        struct bytes gaps[GAPS] = {0};
        const char *rest = match(phrase->name, text, gaps);

        if (rest == NULL || (*rest != '\0' && phrase->name[strlen(phrase->name) - 1] != ':'))
            continue;
        for (const char *at = phrase->value; *at != '\0'; at += is_gap(at) ? GAP_LENGTH : 1)
            text_add_bytes(out, is_gap(at) ? gaps[at[1] - '1'] : (struct bytes){at, 1});
        if (*rest == ' ')
            text_add_char(out, *rest++);
        return rest;
    }
    text_add(out, text);
    return "";
}

const char *phrases_translate(struct arena *arena, const struct pairs *phrases, const char *text)
{
    struct text out = text_new(arena);

    while (*text != '\0')
        text = translate_start(phrases, text, &out);
    return out.data;
}
