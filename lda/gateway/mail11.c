#include "lda/gateway/mail11.h"

#include <ctype.h>
#include <string.h>

#include "lda/gateway/encoding.h"

struct reader {
    struct arena *arena;
    const char *text;
    const char *at;
    struct outcome *why;
};

static bool refuse(const struct reader *reader, const char *at, const char *complaint)
{
    return address_malformed("Mail-11", reader->text, at, complaint, reader->why);
}

/* Beside the letters and digits of the grammar: what its own examples and VMS use. */
static size_t name_length(const char *at)
{
    size_t length = 0;

    while (isalnum((unsigned char)at[length]) ||
           (at[length] != '\0' && strchr("-_$", at[length]) != NULL))
        length++;
    return length;
}

/* NAME, AREA.NUMBER or .NAME.NAME... */
static bool check_node(const struct reader *reader, const char *end, bool is_first)
{
    static const char digits[] = "0123456789";
    const char *at = reader->at;
    size_t area = strspn(at, digits);

    if (*at == '.' && !is_first)
        return refuse(reader, at, "no route may come before a DECnet/OSI node");
    if (*at == '.') {
        while (*at == '.' && name_length(at + 1) > 0)
            at += 1 + name_length(at + 1);
    } else if (area > 0 && at[area] == '.' && isdigit((unsigned char)at[area + 1])) {
        at += area + 1 + strspn(at + area + 1, digits);
    } else {
        at += name_length(at);
    }
    return (at == end && at > reader->at) || refuse(reader, at, "expected the name of a node");
}

/* The name in front of ::"ADDRESS" is a protocol, not a node. */
static bool read_nodes(struct reader *reader, struct mail11 *address)
{
    for (;;) {
        const char *end = reader->at + strcspn(reader->at, ":%\"");

        if (strncmp(end, "::", 2) != 0 || end[2] == '"')
            return true;
        if (!check_node(reader, end, address->nodes.count == 0))
            return false;
        strings_add(reader->arena, &address->nodes,
                    arena_copy(reader->arena, reader->at, (size_t)(end - reader->at)));
        reader->at = end + 2;
    }
}

/* Section 6.3.3 allows one without quotes. */
static bool read_foreign(const struct reader *reader, const char *start, struct mail11 *address)
{
    bool quoted = *start == '"';
    const char *end = start + quoted + strcspn(start + quoted, quoted ? "\"" : "\" @");

    if (quoted && *end != '"')
        return refuse(reader, start, "this quote is never closed");
    if (end[quoted] != '\0')
        return refuse(reader, end + quoted, "the address should end here");
    if (end == start + quoted)
        return refuse(reader, end, "expected the other protocol's address");
    address->foreign = arena_copy(reader->arena, start + quoted, (size_t)(end - start) - quoted);
    return true;
}

static bool read_local(const struct reader *reader, struct mail11 *address)
{
    const char *at = reader->at + name_length(reader->at);

    address->local = reader->at;
    if (at > reader->at && (*at == '%' || strncmp(at, "::\"", 3) == 0))
        return read_foreign(reader, at + (*at == '%' ? 1 : 2), address);
    while (name_length(at) > 0 ||
           (at > reader->at && *at != '\0' && strchr("'+,./?()", *at) != NULL))
        at++;
    return (*at == '\0' && at > reader->at) ||
           refuse(reader, at,
                  at == reader->at ? "expected a user's name"
                                   : "a user's name cannot hold this character");
}

bool mail11_read(struct arena *arena, const char *text, struct mail11 *address, struct outcome *why)
{
    struct reader reader = {arena, text, text, why};
    size_t net = name_length(text);

    *address = (struct mail11){0};
    if (net > 0 && text[net] == ':' && text[net + 1] != ':') {
        address->net = arena_copy(arena, text, net);
        reader.at += net + 1;
    }
    return read_nodes(&reader, address) && read_local(&reader, address);
}

const char *mail11_text(struct arena *arena, const struct mail11 *address)
{
    struct text text = text_new(arena);

    if (address->net != NULL)
        text_format(&text, "%s:", address->net);
    EACH (node, &address->nodes)
        text_format(&text, "%s::", *node);
    text_add(&text, address->local);
    return text.data;
}

bool mail11_is_osi(const struct mail11 *address)
{
    return address->nodes.count > 0 && address->nodes.items[0][0] == '.';
}
