#include "mime/base/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

struct bytes bytes_of(const char *string)
{
    return (struct bytes){string, strlen(string)};
}

struct bytes bytes_from(struct bytes bytes, size_t offset)
{
    return offset == 0 ? bytes : (struct bytes){bytes.data + offset, bytes.length - offset};
}

struct bytes bytes_trim(struct bytes bytes)
{
    while (bytes.length > 0 && isspace((unsigned char)bytes.data[0]))
        bytes = bytes_from(bytes, 1);
    while (bytes.length > 0 && isspace((unsigned char)bytes.data[bytes.length - 1]))
        bytes.length--;
    return bytes;
}

char *bytes_string(struct arena *arena, struct bytes bytes)
{
    return arena_copy(arena, bytes.data, bytes.length);
}

/* Text that was converted to CRLF twice has two CRs before each LF. */
static bool precedes_lf(const char *cr)
{
    return strncmp(cr, "\r\n", 2) == 0 || strncmp(cr, "\r\r\n", 3) == 0;
}

char *bytes_with_lf(struct arena *arena, struct bytes text)
{
    while (bytes_have_prefix(text, "\xef\xbb\xbf"))
        text = bytes_from(text, 3);

    char *copy = bytes_string(arena, text), *out = copy;
    for (const char *in = copy; *in != '\0'; in++) {
        if (*in != '\r')
            *out++ = *in;
        else if (!precedes_lf(in))
            *out++ = '\n';
    }
    *out = '\0';
    return copy;
}

bool bytes_contain(struct bytes bytes, char byte)
{
    return bytes.length > 0 && memchr(bytes.data, byte, bytes.length) != NULL;
}

bool bytes_have_prefix(struct bytes bytes, const char *prefix)
{
    size_t length = strlen(prefix);

    if (length > bytes.length)
        return false;
    return length == 0 || memcmp(bytes.data, prefix, length) == 0;
}

bool bytes_equal(struct bytes bytes, const char *word)
{
    return bytes.length == strlen(word) && bytes_have_prefix(bytes, word);
}

bool bytes_have_prefix_nocase(struct bytes bytes, const char *prefix)
{
    size_t length = strlen(prefix);

    if (length > bytes.length)
        return false;
    return length == 0 || strncasecmp(bytes.data, prefix, length) == 0;
}

bool bytes_equal_nocase(struct bytes bytes, const char *word)
{
    return bytes.length == strlen(word) && bytes_have_prefix_nocase(bytes, word);
}

bool bytes_cut(struct bytes *rest, char separator, struct bytes *piece)
{
    if (rest->length == 0)
        return false;

    const char *end = memchr(rest->data, separator, rest->length);
    *piece = (struct bytes){rest->data, end != NULL ? (size_t)(end - rest->data) : rest->length};
    *rest = bytes_from(*rest, piece->length + (end != NULL));
    return true;
}

bool bytes_take_number(struct bytes *rest, uint64_t *number)
{
    size_t at = 0;

    for (*number = 0; at < rest->length && isdigit((unsigned char)rest->data[at]); at++)
        if (__builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, rest->data[at] - '0', number))
            return false;
    *rest = bytes_from(*rest, at);
    return at > 0;
}

int hex_value(char digit)
{
    if (!isxdigit((unsigned char)digit))
        return -1;
    return digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10;
}

int hex_byte(const char *digits)
{
    if (hex_value(digits[0]) < 0 || hex_value(digits[1]) < 0)
        return -1;
    return hex_value(digits[0]) * 16 + hex_value(digits[1]);
}

struct text text_new(struct arena *arena)
{
    return (struct text){.arena = arena, .data = arena_alloc(arena, 64), .capacity = 64};
}

struct bytes text_bytes(const struct text *text)
{
    return (struct bytes){text->data, text->length};
}

char *text_reserve(struct text *text, size_t room)
{
    size_t needed = text->length + room + 1;

    if (needed > text->capacity) {
        text->capacity = needed > 2 * text->capacity ? needed : 2 * text->capacity;
        text->data = arena_resize(text->arena, text->data, text->capacity);
    }
    return text->data + text->length;
}

void text_set_length(struct text *text, size_t length)
{
    text->length = length;
    text->data[length] = '\0';
}

void text_add_bytes(struct text *text, struct bytes bytes)
{
    if (bytes.length == 0)
        return;
    memcpy(text_reserve(text, bytes.length), bytes.data, bytes.length);
    text_set_length(text, text->length + bytes.length);
}

void text_add(struct text *text, const char *string)
{
    text_add_bytes(text, bytes_of(string));
}

void text_add_char(struct text *text, char byte)
{
    *text_reserve(text, 1) = byte;
    text_set_length(text, text->length + 1);
}

void text_add_escaped(struct text *text, struct bytes bytes, const char *specials)
{
    for (size_t i = 0; i < bytes.length; i++) {
        if (bytes_contain(bytes_of(specials), bytes.data[i]))
            text_add_char(text, '\\');
        text_add_char(text, bytes.data[i]);
    }
}

void text_format(struct text *text, const char *format, ...)
{
    struct arena scratch = {0};
    va_list arguments;

    va_start(arguments, format);
    text_add(text, arena_vformat(&scratch, format, arguments));
    va_end(arguments);
    arena_free(&scratch);
}

void strings_add(struct arena *arena, struct strings *list, const char *string)
{
    *PUSH(arena, list) = string;
}

void strings_add_all(struct arena *arena, struct strings *list, const struct strings *more)
{
    EACH (string, more)
        strings_add(arena, list, *string);
}

bool strings_have_nocase(const struct strings *list, const char *string)
{
    EACH (item, list)
        if (equal_nocase(*item, string))
            return true;
    return false;
}

struct strings strings_split(struct arena *arena, const char *string, const char *separators)
{
    struct strings list = {0};

    while (*(string += strspn(string, separators)) != '\0') {
        size_t length = strcspn(string, separators);

        strings_add(arena, &list, arena_copy(arena, string, length));
        string += length;
    }
    return list;
}

char *strings_join(struct arena *arena, const struct strings *list, const char *separator)
{
    struct text joined = text_new(arena);

    EACH (item, list) {
        if (item != list->items)
            text_add(&joined, separator);
        text_add(&joined, *item);
    }
    return joined.data;
}

bool equal_nocase(const char *a, const char *b)
{
    if (a == NULL || b == NULL)
        return a == b;
    return strcasecmp(a, b) == 0;
}

char *lower_case(struct arena *arena, const char *string)
{
    char *copy = arena_string(arena, string);

    for (char *at = copy; *at != '\0'; at++)
        *at = (char)tolower((unsigned char)*at);
    return copy;
}

char **strings_terminated(struct arena *arena, const struct strings *list)
{
    char **array = arena_alloc(arena, (list->count + 1) * sizeof(char *));

    if (list->count > 0)
        memcpy(array, list->items, list->count * sizeof(char *));
    return array;
}
