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

static bool is_one_of(char character, const char *characters)
{
    return character != '\0' && strchr(characters, character) != NULL;
}

/* The grammar allows only letters and digits. The RFC's own examples, and VMS, also use "-_$". */
static size_t name_length(const char *at)
{
    size_t length = 0;

    while (isalnum((unsigned char)at[length]) || is_one_of(at[length], "-_$"))
        length++;
    return length;
}

/* A node is NAME, AREA.NUMBER or .NAME.NAME... */
static const char *skip_node(const char *at)
{
    static const char digits[] = "0123456789";
    size_t area = strspn(at, digits);

    if (*at == '.') {
        while (*at == '.' && name_length(at + 1) > 0)
            at += 1 + name_length(at + 1);
        return at;
    }
    if (area > 0 && at[area] == '.' && isdigit((unsigned char)at[area + 1]))
        return at + area + 1 + strspn(at + area + 1, digits);
    return at + name_length(at);
}

/* The name in front of ::"ADDRESS" is a protocol, not a node. */
static bool read_nodes(struct reader *reader, struct mail11 *address)
{
    for (;;) {
        const char *end = reader->at + strcspn(reader->at, ":%\"");

        if (strncmp(end, "::", 2) != 0 || end[2] == '"')
            return true;

        const char *after = skip_node(reader->at);

        if (*reader->at == '.' && address->nodes.count > 0)
            return refuse(reader, reader->at, "no route may come before a DECnet/OSI node");
        if (after != end || after == reader->at)
            return refuse(reader, after, "expected the name of a node");
        strings_add(reader->arena, &address->nodes,
                    arena_copy(reader->arena, reader->at, (size_t)(end - reader->at)));
        reader->at = end + 2;
    }
}

/* The other protocol's address. Section 6.3.3 allows it to have no quotes. */
static bool read_foreign(const struct reader *reader, const char *start, struct mail11 *address)
{
    const char *first = start;
    size_t length = strcspn(first, "\" @");
    const char *after = first + length;

    if (*start == '"') {
        first = start + 1;
        length = strcspn(first, "\"");
        if (first[length] != '"')
            return refuse(reader, start, "this quote is never closed");
        after = first + length + 1;
    }
    if (*after != '\0')
        return refuse(reader, after, "the address should end here");
    if (length == 0)
        return refuse(reader, first, "expected the other protocol's address");
    address->foreign = arena_copy(reader->arena, first, length);
    return true;
}

static bool read_local(const struct reader *reader, struct mail11 *address)
{
    const char *at = reader->at + name_length(reader->at);

    address->local = reader->at;
    if (at == reader->at)
        return refuse(reader, at, "expected a user's name");
    if (*at == '%')
        return read_foreign(reader, at + 1, address);
    if (strncmp(at, "::\"", 3) == 0)
        return read_foreign(reader, at + 2, address);
    while (name_length(at) > 0 || is_one_of(*at, "'+,./?()"))
        at++;
    return *at == '\0' || refuse(reader, at, "a user's name cannot hold this character");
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
