#include "mime/header.h"

#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

static bool is_in_name(char byte)
{
    return byte > ' ' && byte < 0x7f && byte != ':';
}

static size_t line_length(struct bytes rest)
{
    const char *end = memchr(rest.data, '\n', rest.length);

    return end != NULL ? (size_t)(end - rest.data) + 1 : rest.length;
}

static bool at_empty_line(struct bytes rest)
{
    return bytes_have_prefix(rest, "\n") || bytes_have_prefix(rest, "\r\n");
}

/* RFC 5322 sections 3.6.8 and 4.5: blanks may stand between the name and the colon. */
static struct field split_field(struct bytes raw)
{
    size_t name = 0;

    while (name < raw.length && is_in_name(raw.data[name]))
        name++;

    size_t colon = name;
    while (colon < raw.length && is_blank(raw.data[colon]))
        colon++;
    if (name == 0 || colon == raw.length || raw.data[colon] != ':')
        return (struct field){raw, {raw.data, 0}, {raw.data, 0}};
    return (struct field){raw, {raw.data, name}, bytes_from(raw, colon + 1)};
}

bool header_starts(struct bytes message)
{
    return split_field(message).name.length > 0;
}

/* The line that starts a message in an mbox file. Each file it passes through may add a '>'. */
static bool skip_from_line(struct bytes *rest)
{
    struct bytes line = {rest->data, line_length(*rest)};
    struct bytes unquoted = line;

    while (bytes_have_prefix(unquoted, ">"))
        unquoted = bytes_from(unquoted, 1);
    if (!bytes_have_prefix(unquoted, "From ") || header_starts(unquoted))
        return false;

    /* With CR for line ends, the "line" would be the whole message. */
    if (line.data[line.length - 1] != '\n' || bytes_contain(bytes_trim(line), '\r'))
        return false;
    *rest = bytes_from(*rest, line.length);
    return true;
}

struct bytes header_skip_preamble(struct bytes saved)
{
    while (bytes_have_prefix(saved, BYTE_ORDER_MARK))
        saved = bytes_from(saved, strlen(BYTE_ORDER_MARK));
    if (bytes_have_prefix(saved, "From "))
        skip_from_line(&saved);

    /* Further such lines may be the sender's text, unless a header follows them. */
    struct bytes rest = saved;
    while (skip_from_line(&rest))
        continue;
    return header_starts(rest) ? rest : saved;
}

bool header_take(struct bytes *rest, struct field *field)
{
    size_t length = 0;

    if (rest->length == 0 || at_empty_line(*rest))
        return false;
    do
        length += line_length(bytes_from(*rest, length));
    while (length < rest->length && is_blank(rest->data[length]));
    *field = split_field((struct bytes){rest->data, length});
    *rest = bytes_from(*rest, length);
    return true;
}

bool header_find_end(struct bytes message, size_t *end)
{
    for (*end = 0; *end < message.length; *end += line_length(bytes_from(message, *end)))
        if (at_empty_line(bytes_from(message, *end)))
            return true;
    return false;
}

struct header header_scan(struct arena *arena, struct bytes message)
{
    struct header header = {0};
    struct field field;

    while (header_take(&message, &field))
        *PUSH(arena, &header) = field;
    return header;
}

const struct field *header_find(const struct header *header, const char *name)
{
    EACH (field, header)
        if (bytes_equal_nocase(field->name, name))
            return field;
    return NULL;
}

size_t header_count(const struct header *header, const char *name)
{
    size_t count = 0;

    EACH (field, header)
        if (bytes_equal_nocase(field->name, name))
            count++;
    return count;
}

char *header_text(struct arena *arena, const struct header *header, const char *name)
{
    const struct field *field = header_find(header, name);

    if (field == NULL)
        return NULL;
    return field_text(arena, field);
}

char *field_text(struct arena *arena, const struct field *field)
{
    struct bytes value = bytes_trim(field->value);
    char *text = bytes_string(arena, value);
    size_t length = 0;

    for (size_t i = 0; i < value.length; i++) {
        char byte = value.data[i];

        if (byte == '\n' || (byte == '\r' && text[i + 1] == '\n'))
            continue;
        if (byte == '\0')
            byte = '?';
        if (byte == '\t' && value.data[i - 1] == '\n')
            byte = ' ';
        text[length++] = byte;
    }
    text[length] = '\0';
    return text;
}

bool field_is_one_of(const struct field *field, const char *const *names)
{
    for (; *names != NULL; names++) {
        size_t stem = strcspn(*names, "*");

        if (field->name.length < stem || strncasecmp(field->name.data, *names, stem) != 0)
            continue;
        if (field->name.length == stem || (*names)[stem] == '*')
            return true;
    }
    return false;
}

bool has_bare_cr(struct bytes bytes)
{
    struct bytes before;

    while (bytes_contain(bytes, '\r') && bytes_cut(&bytes, '\r', &before))
        if (!bytes_have_prefix(bytes, "\n"))
            return true;
    return false;
}
