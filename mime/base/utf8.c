#include "mime/base/utf8.h"

int32_t utf8_take(struct bytes *rest)
{
    static const int32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *at = (const unsigned char *)rest->data;
    size_t length = 2U + (at[0] >= 0xe0) + (at[0] >= 0xf0);
    int32_t code = at[0] & (0x7f >> length);

    *rest = bytes_from(*rest, 1);
    if (at[0] < 0x80)
        return at[0];
    if (at[0] < 0xc0 || at[0] > 0xf4 || length - 1 > rest->length)
        return -1;
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return -1;
        code = code << 6 | (at[i] & 0x3f);
    }
    bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    if (code < smallest[length] || code > 0x10ffff || is_surrogate)
        return -1;
    *rest = bytes_from(*rest, length - 1);
    return code;
}

struct bytes utf8_first(struct bytes text, uint64_t count)
{
    struct bytes rest = text;

    for (; count > 0 && rest.length > 0; count--)
        utf8_take(&rest);
    return (struct bytes){text.data, text.length - rest.length};
}

void utf8_add(struct text *text, uint32_t code_point)
{
    static const uint32_t lead[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000);

    text_add_char(text, (char)(lead[more] | code_point >> (6 * more)));
    while (more-- > 0)
        text_add_char(text, (char)(0x80 | (code_point >> (6 * more) & 0x3f)));
}

bool utf8_is_valid(struct bytes bytes)
{
    while (bytes.length > 0)
        if (utf8_take(&bytes) < 0)
            return false;
    return true;
}

bool is_ascii(struct bytes bytes)
{
    for (size_t i = 0; i < bytes.length; i++)
        if ((unsigned char)bytes.data[i] >= 0x80)
            return false;
    return true;
}

static bool prints(int32_t code)
{
    if (code < 0xa0)
        return code >= ' ' && code < 0x7f;
    return code != 0x2028 && code != 0x2029;
}

bool is_printable(struct bytes bytes)
{
    while (bytes.length > 0)
        if (!prints(utf8_take(&bytes)))
            return false;
    return true;
}

static bool is_printable_ascii(struct bytes bytes)
{
    for (size_t i = 0; i < bytes.length; i++)
        if (bytes.data[i] < ' ' || bytes.data[i] > '~')
            return false;
    return true;
}

char *printable(struct arena *arena, struct bytes bytes, size_t limit)
{
    if (bytes.length <= limit && is_printable_ascii(bytes))
        return bytes_string(arena, bytes);

    struct text line = text_new(arena);
    while (bytes.length > 0) {
        size_t before = line.length;
        int32_t code = utf8_take(&bytes);

        if (code == '\t' || code == '\r' || code == '\n')
            code = ' ';
        if (!prints(code))
            code = '?';
        utf8_add(&line, (uint32_t)code);
        if (line.length > limit) {
            text_set_length(&line, before);
            break;
        }
    }
    return line.data;
}

bool looks_like_utf16(struct bytes bytes)
{
    enum { SAMPLE = 8 };
    bool marked = bytes_have_prefix(bytes, "\xff\xfe") || bytes_have_prefix(bytes, "\xfe\xff");
    size_t sample = marked ? 2 : SAMPLE;

    bytes = bytes_from(bytes, marked ? 2 : 0);
    if (bytes.length < sample)
        return false;

    size_t high = bytes.data[0] != '\0';
    for (size_t i = 0; i < sample; i += 2)
        if (bytes.data[i + high] != '\0' || (signed char)bytes.data[i + 1 - high] < '\t')
            return false;
    return true;
}

char *ascii_likeness(struct arena *arena, const char *text)
{
    enum { FIRST_LETTER = 0xC0, SHARP_S = 0xDF };
    static const char letters[] =
        "AAAAAAACEEEEIIIIDNOOOOOxOUUUUY?saaaaaaaceeeeiiiidnooooo/ouuuuy?y";
    struct text ascii = text_new(arena);

    for (struct bytes rest = bytes_of(text); rest.length > 0;) {
        int32_t code = utf8_take(&rest);

        if (code == SHARP_S)
            text_add_char(&ascii, 's');
        if (code >= FIRST_LETTER && code <= 0xFF)
            text_add_char(&ascii, letters[code - FIRST_LETTER]);
        else
            text_add_char(&ascii, (char)(code >= 0 && code < 0x80 ? code : '?'));
    }
    return ascii.data;
}
