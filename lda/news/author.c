/*
 * Chooses an article's From field. INN refuses one in which it finds no address with a dot in its
 * domain. This never fails: the last resort is an address under .invalid.
 */
#include "lda/news/article.h"

#include <string.h>

#include "mime/decode.h"

/* INN looks for the address only near the start of the field. */
enum { AUTHOR_LIMIT = 240 };

/* To INN a comment runs from any '(' to the next ')', even between quotes. */
static char *without_comments(struct arena *arena, const char *value)
{
    struct text kept = text_new(arena);

    for (const char *at = value; *at != '\0'; at++) {
        const char *end = strchr(at, ')');

        if (*at == '(' && end != NULL)
            at = end;
        else
            text_add_char(&kept, *at);
    }
    return kept.data;
}

/* What INN takes for the address: the text in the last angle brackets, or else all of it. */
static const char *address_for_inn(struct arena *arena, const char *value)
{
    char *text = without_comments(arena, value);
    char *start = strrchr(text, '<');

    if (start == NULL)
        return text;

    char *end = strrchr(start, '>');
    if (end == NULL)
        return text;
    *end = '\0';
    return start + 1;
}

static bool is_accepted(struct arena *arena, const char *value)
{
    if (value == NULL || strlen(value) > AUTHOR_LIMIT)
        return false;

    const char *address = address_for_inn(arena, value);
    const char *at = strchr(address + strspn(address, "@\""), '@');
    return at != NULL && strchr(at, '.') != NULL;
}

const char *author_choose(struct arena *arena, const struct article *article)
{
    const char *from = header_text(arena, article->mail, "From");
    struct strings stand_ins = {0};

    if (is_accepted(arena, from))
        return from;
    if (from != NULL)
        stand_ins = decode_addresses(arena, from);
    strings_add(arena, &stand_ins, article->sender);
    strings_add(arena, &stand_ins, article->postmaster);
    EACH (address, &stand_ins)
        if (is_accepted(arena, *address))
            return *address;
    return "unknown@unknown.invalid";
}
