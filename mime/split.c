#include "mime/split.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "mime/encoded_words.h"
#include "mime/parameters.h"

enum {
    DEPTH_LIMIT = 100,
    PART_LIMIT = 10000,
    SIGNIFICANT = 80, /* Dovecot compares no more of a boundary */
    NO_LEVEL = -1,
};

struct splitter {
    struct arena *arena;
    struct mime_parts parts;
    unsigned reading;
    const char *at, *end;                 /* "at" is the start of a line */
    struct bytes boundaries[DEPTH_LIMIT]; /* of the open multiparts, from the outermost */
    int open;
};

struct delimiter {
    int level; /* in "boundaries"; NO_LEVEL if the line is no delimiter, and at the end */
    bool closes;
};

const char *mime_take_field(struct arena *arena, struct bytes *header, const char *name)
{
    struct field field;

    while (header_take(header, &field)) {
        field.value.length = MIN(field.value.length, MIME_FIELD_LIMIT);
        if (bytes_equal_nocase(field.name, name))
            return field_text(arena, &field);
    }
    return NULL;
}

const char *mime_parameter(struct arena *arena, struct bytes header, const char *field_name,
                           const char *name)
{
    const char *value = mime_take_field(arena, &header, field_name);
    struct strings found = parameters_named(arena, value != NULL ? value : "", name);

    return found.count > 0 ? found.items[0] : NULL;
}

/* Called only where the choice makes a difference. */
static bool chooses(struct splitter *splitter, enum mime_choice choice)
{
    splitter->parts.doubts |= choice;
    return splitter->reading & choice;
}

/* Moves to the start of the next line. */
static void skip_line(struct splitter *splitter)
{
    while (splitter->at < splitter->end) {
        char byte = *splitter->at++;

        if (byte == '\n' || splitter->at == splitter->end)
            return;
        if (byte == '\r' && *splitter->at != '\n' && chooses(splitter, READ_BARE_CR))
            return;
    }
}

static bool at_line_end(struct bytes rest)
{
    while (rest.length > 0 && (rest.data[0] == ' ' || rest.data[0] == '\t'))
        rest = bytes_from(rest, 1);
    return rest.length == 0 || rest.data[0] == '\n' || rest.data[0] == '\r';
}

/* "line" is all that follows the two dashes. The longest boundary wins, and then the innermost. */
static struct delimiter match(const struct splitter *splitter, struct bytes line, unsigned reading)
{
    struct delimiter best = {NO_LEVEL};
    bool is_exact = reading & READ_EXACT_DELIMITER;
    size_t longest = 0;

    for (int level = 0; level < splitter->open; level++) {
        struct bytes boundary = splitter->boundaries[level];
        size_t length = is_exact ? boundary.length : MIN(boundary.length, SIGNIFICANT);

        if (length < longest || length > line.length ||
            memcmp(line.data, boundary.data, length) != 0)
            continue;

        bool closes = bytes_have_prefix(bytes_from(line, MIN(boundary.length, line.length)), "--");
        if (is_exact && !at_line_end(bytes_from(line, length + (closes ? 2 : 0))))
            continue;
        best = (struct delimiter){level, closes};
        longest = length;
        if (reading & READ_OUTER_FIRST)
            break;
    }
    return best;
}

static struct delimiter delimiter_at(struct splitter *splitter, const char *start)
{
    struct bytes line = {start, (size_t)(splitter->end - start)};

    if (!bytes_have_prefix(line, "--"))
        return (struct delimiter){NO_LEVEL};
    line = bytes_from(line, 2);

    /* Where no boundary starts the line, no reading finds one. */
    struct delimiter usual = match(splitter, line, 0);
    if (usual.level == NO_LEVEL)
        return usual;

    struct delimiter found = match(splitter, line, splitter->reading);
    for (unsigned choice = READ_EXACT_DELIMITER; choice <= READ_OUTER_FIRST; choice <<= 1)
        if (match(splitter, line, splitter->reading ^ choice).level != found.level)
            splitter->parts.doubts |= choice;
    return found;
}

/* Moves to the next delimiter's line, or to the end. */
static struct delimiter find_delimiter(struct splitter *splitter)
{
    const char *at = splitter->at, *end = splitter->end;
    bool may_end = splitter->open > 0 && splitter->parts.count < PART_LIMIT;

    while (may_end && (at = memchr(at, '-', (size_t)(end - at))) != NULL) {
        bool follows_cr = at[-1] == '\r';
        struct delimiter found = {NO_LEVEL};

        if (follows_cr || at[-1] == '\n')
            found = delimiter_at(splitter, at);
        if (found.level != NO_LEVEL && (!follows_cr || chooses(splitter, READ_BARE_CR))) {
            splitter->at = at;
            return found;
        }
        at++;
    }
    splitter->at = end;
    return (struct delimiter){NO_LEVEL};
}

/* RFC 2046 section 5.1.1: the line end before a delimiter is part of it. */
static struct bytes text_since(const struct splitter *splitter, const char *start)
{
    const char *end = splitter->at;

    if (end < splitter->end && end > start && end[-1] == '\n')
        end--;
    if (end < splitter->end && end > start && end[-1] == '\r')
        end--;
    return (struct bytes){start, (size_t)(end - start)};
}

static bool is_header_line(struct bytes line)
{
    size_t name = 0;

    if (line.data[0] == ' ' || line.data[0] == '\t' || bytes_have_prefix(line, "From "))
        return true;
    while (name < line.length && line.data[name] != ':' && isgraph((unsigned char)line.data[name]))
        name++;
    return name < line.length && line.data[name] == ':';
}

static struct bytes without_bare_cr(struct arena *arena, struct bytes header)
{
    char *copy = bytes_string(arena, header);

    for (size_t i = 0; i < header.length; i++)
        if (copy[i] == '\r' && copy[i + 1] != '\n')
            copy[i] = '\n';
    return (struct bytes){copy, header.length};
}

/* Moves to the start of the body. */
static struct bytes take_header(struct splitter *splitter)
{
    struct bytes header = {splitter->at, 0};

    while (splitter->at < splitter->end && delimiter_at(splitter, splitter->at).level == NO_LEVEL) {
        const char *start = splitter->at;

        skip_line(splitter);

        struct bytes line = {start, (size_t)(splitter->at - start)};
        if (bytes_equal(line, "\n") || bytes_equal(line, "\r\n") || bytes_equal(line, "\r"))
            break;
        if (!is_header_line(line) && chooses(splitter, READ_SHORT_HEADER)) {
            splitter->at = start;
            break;
        }
        header.length += line.length;
    }
    if (splitter->reading & READ_BARE_CR)
        return without_bare_cr(splitter->arena, header);
    return header;
}

static const char *boundary_in(struct arena *arena, const char *field, unsigned choice)
{
    struct strings values;

    if (choice & (READ_LITERAL_BOUNDARY | READ_LAST_LITERAL_BOUNDARY))
        values = parameters_literal(arena, field, "boundary");
    else
        values = parameters_undecoded(arena, field, "boundary", choice & READ_STRICT_BOUNDARY);
    /* Without one, some programs take any line that starts with two dashes for a delimiter. */
    if (values.count == 0)
        return choice & READ_LITERAL_BOUNDARY ? "" : NULL;

    bool is_last = choice & (READ_LAST_BOUNDARY | READ_LAST_LITERAL_BOUNDARY);
    const char *value = values.items[is_last ? values.count - 1 : 0];
    if (choice & READ_DECODED_BOUNDARY)
        value = decode_text(arena, value);

    size_t length = strcspn(value, "\r\n");
    while (length > 0 && isspace((unsigned char)value[length - 1]))
        length--;
    return arena_copy(arena, value, length);
}

/* NULL if the field has none in this reading. */
static const char *choose_boundary(struct splitter *splitter, struct arena *scratch,
                                   const char *field)
{
    const char *chosen = boundary_in(scratch, field, splitter->reading);

    for (unsigned choice = READ_LAST_BOUNDARY; choice < MIME_READINGS; choice <<= 1) {
        const char *other = boundary_in(scratch, field, choice);

        if (other != chosen && (other == NULL || chosen == NULL || strcmp(other, chosen) != 0))
            splitter->parts.doubts |= choice;
    }
    return chosen != NULL ? arena_string(splitter->arena, chosen) : NULL;
}

/* Sets the type, the kind and the encoding. Returns a multipart's boundary, or NULL. */
static const char *describe(struct splitter *splitter, struct arena *scratch,
                            struct mime_part *part)
{
    struct bytes rest = part->header;
    const char *field = mime_take_field(scratch, &rest, "Content-Type"), *next;

    while ((next = mime_take_field(scratch, &rest, "Content-Type")) != NULL &&
           chooses(splitter, READ_LAST_TYPE))
        field = next;
    rest = part->header;
    if ((next = mime_take_field(scratch, &rest, "Content-Transfer-Encoding")) != NULL)
        part->encoding = transfer_encoding_named(parameters_type(scratch, next));
    if (field == NULL)
        field = part->type;

    const char *type = parameters_type(scratch, field);
    struct bytes as_written = bytes_trim((struct bytes){field, strcspn(field, ";")});
    bool is_plain = bytes_equal(as_written, type) && strchr(type, '/') == strrchr(type, '/');
    if (strchr(type, '/') == NULL || (!is_plain && chooses(splitter, READ_PLAIN_TYPE)))
        type = "text/plain";
    part->type = arena_string(splitter->arena, type);
    if (bytes_have_prefix_nocase(bytes_of(type), "multipart/")) {
        part->kind = PART_MULTIPART;
        return choose_boundary(splitter, scratch, field);
    }
    if (part->encoding != TRANSFER_NONE)
        return NULL;
    if (equal_nocase(type, "message/rfc822") || equal_nocase(type, "message/global") ||
        equal_nocase(type, "message/news") || equal_nocase(type, "message/rfc2822"))
        part->kind = PART_MESSAGE;
    return NULL;
}

static struct delimiter take_part(struct splitter *splitter, unsigned depth, const char *type);

static struct delimiter take_children(struct splitter *splitter, struct mime_part *part,
                                      const char *boundary)
{
    bool is_digest = equal_nocase(part->type, "multipart/digest");
    const char *start = splitter->at;
    int level = splitter->open++;

    splitter->boundaries[level] = bytes_of(boundary);

    struct delimiter next = find_delimiter(splitter);
    part->prologue = text_since(splitter, start);
    while (next.level == level && !next.closes) {
        skip_line(splitter);
        start = splitter->at;
        next = take_part(splitter, part->depth + 1, is_digest ? "message/rfc822" : "text/plain");
        if (next.level == level && next.closes && splitter->at == start)
            next.closes = !chooses(splitter, READ_PAST_CLOSE);
    }
    splitter->open--;
    if (next.level != level)
        return next;
    skip_line(splitter);
    start = splitter->at;
    next = find_delimiter(splitter);
    part->epilogue = text_since(splitter, start);
    return next;
}

/* "type" is for a part that names none. Moves to the delimiter that ends the part. */
static struct delimiter take_part(struct splitter *splitter, unsigned depth, const char *type)
{
    struct mime_part part = {.type = type, .header = take_header(splitter), .depth = depth};
    size_t index = splitter->parts.count;
    const char *start = splitter->at;
    struct arena scratch = {0};
    const char *boundary = describe(splitter, &scratch, &part);
    struct delimiter next;

    arena_free(&scratch);
    *PUSH(splitter->arena, &splitter->parts) = part;
    if (depth == DEPTH_LIMIT || splitter->parts.count == PART_LIMIT)
        part.kind = PART_LEAF;
    if (part.kind == PART_MESSAGE)
        next = take_part(splitter, depth + 1, "text/plain");
    else if (part.kind == PART_MULTIPART && boundary != NULL)
        next = take_children(splitter, &part, boundary);
    else
        next = find_delimiter(splitter);
    part.body = text_since(splitter, start);
    if (boundary == NULL)
        part.prologue = part.body;
    part.descendants = splitter->parts.count - index - 1;
    splitter->parts.items[index] = part;
    return next;
}

struct mime_parts mime_split(struct arena *arena, struct bytes message, unsigned reading)
{
    struct splitter splitter = {arena, {0}, reading, message.data, message.data + message.length};

    take_part(&splitter, 0, "text/plain");
    return splitter.parts;
}
