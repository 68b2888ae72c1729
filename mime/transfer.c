#include "mime/transfer.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "mime/header.h"

enum transfer_encoding transfer_encoding_named(const char *name)
{
    if (equal_nocase(name, "base64"))
        return TRANSFER_BASE64;
    if (equal_nocase(name, "quoted-printable"))
        return TRANSFER_QUOTED;
    if (strcasestr(name, "uue") != NULL)
        return TRANSFER_UUENCODE;
    return TRANSFER_NONE;
}

int base64_value(char digit)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    static unsigned char ranks[256]; /* one more than the value */

    if (ranks['/'] == 0)
        for (unsigned char i = 0; digits[i] != '\0'; i++)
            ranks[(unsigned char)digits[i]] = i + 1;
    return ranks[(unsigned char)digit] - 1;
}

bool transfer_is_clean_base64(struct bytes raw)
{
    bool is_padded = false;

    for (size_t i = 0; i < raw.length; i++) {
        char byte = raw.data[i];

        if (byte == '=')
            is_padded = true;
        else if (byte != '\n' && byte != '\r' && (is_padded || base64_value(byte) < 0))
            return false;
    }
    return true;
}

bool transfer_is_clean_quoted(struct bytes raw)
{
    static const char *const odd[] = {"==", " \n", "\t\n", " \r", "\t\r"};

    EACH_ROW (pair, odd)
        if (memmem(raw.data, raw.length, *pair, 2) != NULL)
            return false;
    return !has_bare_cr(raw);
}

static size_t decode_base64(struct bytes raw, bool runs_on, char *out, size_t room)
{
    unsigned bits = 0, bit_count = 0;
    size_t length = 0;

    for (size_t i = 0; i < raw.length && length < room; i++) {
        int value = base64_value(raw.data[i]);

        if (raw.data[i] == '=' && !runs_on)
            bit_count = 0;
        if (value < 0)
            continue;
        bits = bits << 6 | (unsigned)value;
        bit_count += 6;
        if (bit_count < 8)
            continue;
        bit_count -= 8;
        out[length++] = (char)(bits >> bit_count);
    }
    return length;
}

static size_t join_lines(struct bytes raw, char *out, size_t room)
{
    size_t length = 0;

    for (size_t i = 0; i < raw.length && length < room; i++)
        if (raw.data[i] != '\n' && raw.data[i] != '\r')
            out[length++] = raw.data[i];
    return length;
}

/* Takes a line, and gives what is to be decoded of it and the line end that stays. */
static struct bytes take_quoted_line(struct bytes *raw, bool is_loose, const char **line_end)
{
    struct bytes line;

    *line_end = bytes_contain(*raw, '\n') ? "\n" : "";
    bytes_cut(raw, '\n', &line);
    if (is_loose)
        return line;
    if (line.length > 0 && line.data[line.length - 1] == '\r' && **line_end != '\0') {
        *line_end = "\r\n";
        line.length--;
    }
    while (line.length > 0 && isblank((unsigned char)line.data[line.length - 1]))
        line.length--;
    return line;
}

static size_t decode_quoted(struct bytes raw, bool is_loose, char *out, size_t room)
{
    size_t length = 0;

    while (raw.length > 0 && length < room) {
        const char *line_end;
        struct bytes line = take_quoted_line(&raw, is_loose, &line_end);

        for (size_t i = 0; i < line.length && length < room; i++) {
            const char *next = line.data + i + 1;
            size_t left = line.length - i - 1;
            char byte = line.data[i];

            if (byte == '=' && (left == 0 || (is_loose && *next == '\r'))) {
                line_end = "";
                break;
            }
            if (byte == '=' && left >= 2 && hex_byte(next) >= 0) {
                byte = (char)hex_byte(next);
                i += 2;
            } else if (byte == '=' && is_loose && *next == '=') {
                i++;
            }
            out[length++] = byte;
        }
        while (*line_end != '\0' && length < room)
            out[length++] = *line_end++;
    }
    return length;
}

/* Lines end in LF, CR or both. This takes the empty ones that follow too. */
static struct bytes take_line(struct bytes *rest)
{
    struct bytes line = {rest->data, 0};

    while (line.length < rest->length && line.data[line.length] != '\n' &&
           line.data[line.length] != '\r')
        line.length++;

    size_t taken = line.length;
    while (taken < rest->length && (line.data[taken] == '\n' || line.data[taken] == '\r'))
        taken++;
    *rest = bytes_from(*rest, taken);
    return line;
}

bool transfer_find_uuencoded(struct bytes *rest, struct bytes *mode_and_name)
{
    static const char begin[] = "begin ";

    while (rest->length > 0) {
        struct bytes line = take_line(rest);

        if (bytes_have_prefix(line, begin)) {
            *mode_and_name = bytes_trim(bytes_from(line, strlen(begin)));
            return true;
        }
    }
    return false;
}

/* A line's first character says how many bytes it holds. Blanks at its end may have been lost. */
struct bytes transfer_take_uuencoded(struct arena *arena, struct bytes *rest, size_t limit)
{
    struct text out = text_new(arena);

    while (rest->length > 0 && out.length < limit) {
        struct bytes line = take_line(rest);
        unsigned bits = 0, bit_count = 0;

        if (bytes_equal(bytes_trim(line), "end"))
            break;

        size_t end = MIN(limit, out.length + ((unsigned)(line.data[0] - ' ') & 63));
        for (size_t i = 1; out.length < end; i++) {
            bits = bits << 6 | (i < line.length ? (unsigned)(line.data[i] - ' ') & 63 : 0);
            bit_count += 6;
            if (bit_count < 8)
                continue;
            bit_count -= 8;
            text_add_char(&out, (char)(bits >> bit_count));
        }
    }
    return text_bytes(&out);
}

struct bytes transfer_decode(struct arena *arena, enum transfer_encoding encoding, struct bytes raw,
                             size_t limit)
{
    size_t room = MIN(limit, raw.length);
    struct bytes opening;

    if (encoding == TRANSFER_NONE)
        return (struct bytes){raw.data, room};
    if (encoding == TRANSFER_UUENCODE) {
        transfer_find_uuencoded(&raw, &opening);
        return transfer_take_uuencoded(arena, &raw, limit);
    }

    char *out = arena_alloc(arena, room + 1);
    if (encoding == TRANSFER_JOINED)
        return (struct bytes){out, join_lines(raw, out, room)};
    if (encoding == TRANSFER_BASE64 || encoding == TRANSFER_BASE64_RUN_ON)
        return (struct bytes){out, decode_base64(raw, encoding != TRANSFER_BASE64, out, room)};
    return (struct bytes){out, decode_quoted(raw, encoding != TRANSFER_QUOTED, out, room)};
}
