#include "mime/charset.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "mime/base/utf8.h"

enum { REPLACEMENT_CHARACTER = 0xfffd, NAME_LIMIT = 40 };

enum reading { READ_UNLABELLED, READ_UTF8, READ_WINDOWS_1252, READ_WITH_ICONV };

/* Mailers say ISO-8859-1 and write Windows-1252, which has quotes in place of control codes. */
static const struct {
    const char *label;
    enum reading reading;
} built_in[] = {
    {"utf-8", READ_UTF8},
    {"utf8", READ_UTF8},
    {"us-ascii", READ_UNLABELLED},
    {"ascii", READ_UNLABELLED},
    {"iso-8859-1", READ_WINDOWS_1252},
    {"latin1", READ_WINDOWS_1252},
    {"windows-1252", READ_WINDOWS_1252},
};

/* What to try when iconv does not know a label, or the text has characters beyond that charset. */
static const struct {
    const char *label;
    const char *meant;
} second_choices[] = {
    {"big5", "BIG5-HKSCS"},
    {"euc-jp", "EUC-JP-MS"},
    {"euc-kr", "CP949"},
    {"gb2312", "GB18030"},
    {"gbk", "GB18030"},
    {"iso-2022-jp", "ISO-2022-JP-3"},
    {"iso-8859-6-i", "ISO-8859-6"},
    {"iso-8859-8-i", "ISO-8859-8"},
    {"iso-8859-11", "CP874"},
    {"ks_c_5601-1987", "CP949"},
    {"shift_jis", "CP932"},
    {"tis-620", "CP874"},
    {"unicode-1-1-utf-7", "UTF-7"},
    {"x-euc-jp", "EUC-JP-MS"},
    {"x-gbk", "GB18030"},
    {"x-mac-roman", "MACINTOSH"},
    {"x-sjis", "CP932"},
};

uint32_t charset_windows_1252(unsigned char byte)
{
    static const uint16_t from_0x80[32] = {
        0x20ac, 0x81,   0x201a, 0x192,  0x201e, 0x2026, 0x2020, 0x2021, 0x2c6,  0x2030, 0x160,
        0x2039, 0x152,  0x8d,   0x17d,  0x8f,   0x90,   0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
        0x2013, 0x2014, 0x2dc,  0x2122, 0x161,  0x203a, 0x153,  0x9d,   0x17e,  0x178};

    return byte >= 0x80 && byte < 0xa0 ? from_0x80[byte - 0x80] : byte;
}

static enum reading reading_of(const char *charset)
{
    static const char name_characters[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:";
    size_t length = charset != NULL ? strlen(charset) : 0;

    /* To iconv, an empty name is the locale's charset, and a slash starts its options. */
    if (length == 0 || length > NAME_LIMIT || strspn(charset, name_characters) != length)
        return READ_UNLABELLED;
    EACH_ROW (row, built_in)
        if (equal_nocase(row->label, charset))
            return row->reading;
    return READ_WITH_ICONV;
}

bool charset_needs_converter(const char *charset)
{
    return reading_of(charset) == READ_WITH_ICONV;
}

/* Takes the longest start of *rest that stands in UTF-8 as it is. */
static struct bytes take_unchanged(struct bytes *rest, enum reading reading)
{
    struct bytes all = *rest;
    size_t length = 0;

    while (length < all.length) {
        if ((unsigned char)all.data[length] < 0x80) {
            length++;
            continue;
        }

        struct bytes after = bytes_from(all, length);
        if (reading == READ_WINDOWS_1252 || utf8_take(&after) < 0)
            break;
        length = all.length - after.length;
    }
    *rest = bytes_from(all, length);
    return (struct bytes){all.data, length};
}

static void add_built_in(struct text *out, enum reading reading, struct bytes rest)
{
    for (bool is_first = true; rest.length > 0; is_first = false) {
        struct bytes unchanged = take_unchanged(&rest, reading);

        text_add_bytes(out, unchanged);
        if (rest.length == 0)
            return;

        /* One replacement stands for a whole run of broken UTF-8. */
        if (reading != READ_UTF8)
            utf8_add(out, charset_windows_1252((unsigned char)rest.data[0]));
        else if (is_first || unchanged.length > 0)
            utf8_add(out, REPLACEMENT_CHARACTER);
        rest = bytes_from(rest, 1);
    }
}

/* Returns iconv's errno, or 0. With NULL for "in", it writes what the converter has held back. */
static int convert_some(iconv_t converter, char **in, size_t *left, struct text *out)
{
    char buffer[4096], *end = buffer;
    size_t room = sizeof buffer;
    int error = iconv(converter, in, left, &end, &room) == (size_t)-1 ? errno : 0;

    text_add_bytes(out, (struct bytes){buffer, (size_t)(end - buffer)});
    return error;
}

enum conversion { CONVERSION_IMPOSSIBLE, CONVERSION_FLAWED, CONVERSION_EXACT };

static enum conversion convert(const char *charset, struct bytes bytes, struct text *out)
{
    iconv_t converter = iconv_open("UTF-8", charset);
    enum conversion result = CONVERSION_EXACT;
    char *in;

    if ((intptr_t)converter == -1)
        return CONVERSION_IMPOSSIBLE;
    memcpy((void *)&in, (const void *)&bytes.data, sizeof in); /* iconv's prototype lacks a const */
    while (bytes.length > 0) {
        int error = convert_some(converter, &in, &bytes.length, out);

        if (error == 0 || error == E2BIG)
            continue;
        result = CONVERSION_FLAWED;
        utf8_add(out, REPLACEMENT_CHARACTER);
        if (error == EINVAL || bytes.length == 0)
            break;
        in++;
        bytes.length--;
    }
    convert_some(converter, NULL, NULL, out);
    iconv_close(converter);
    return result;
}

static const char *second_choice(const char *charset)
{
    EACH_ROW (row, second_choices)
        if (equal_nocase(row->label, charset))
            return row->meant;
    return NULL;
}

static void add_with_iconv(struct text *out, const char *charset, struct bytes bytes)
{
    struct arena scratch = {0};
    struct text best = text_new(&scratch), other = text_new(&scratch);
    enum conversion result = convert(charset, bytes, &best);

    if (result != CONVERSION_EXACT && second_choice(charset) != NULL) {
        enum conversion other_result = convert(second_choice(charset), bytes, &other);

        if (other_result > result) {
            result = other_result;
            best = other;
        }
    }
    if (result == CONVERSION_IMPOSSIBLE)
        add_built_in(out, READ_UNLABELLED, bytes);
    else
        add_built_in(out, READ_UTF8, text_bytes(&best)); /* iconv passes codes beyond Unicode */
    arena_free(&scratch);
}

void charset_add_as_utf8(struct text *out, const char *charset, struct bytes bytes)
{
    enum reading reading = reading_of(charset);

    if (reading == READ_WITH_ICONV)
        add_with_iconv(out, charset, bytes);
    else
        add_built_in(out, reading, bytes);
}
