#include "lda/maildir/folder_name.h"

#include <limits.h>
#include <string.h>

#include "mime/base/utf8.h"

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+,";

/* Modified UTF-7, RFC 3501 section 5.1.3: takes a run of characters outside ASCII. */
static void add_shifted(struct text *out, struct bytes *rest)
{
    uint64_t bits = 0;
    int count = 0;

    text_add_char(out, '&');
    while (rest->length > 0 && (unsigned char)rest->data[0] >= 0x80) {
        uint32_t code = (uint32_t)utf8_take(rest);

        if (code > 0xffff) {
            bits = bits << 16 | (0xd800 + ((code - 0x10000) >> 10));
            count += 16;
            code = 0xdc00 + (code & 0x3ff);
        }
        bits = bits << 16 | code;
        for (count += 16; count >= 6; count -= 6)
            text_add_char(out, digits[bits >> (count - 6) & 0x3f]);
    }
    if (count > 0)
        text_add_char(out, digits[bits << (6 - count) & 0x3f]);
    text_add_char(out, '-');
}

bool folder_directory(struct arena *arena, const char *name, const char **directory,
                      struct outcome *why)
{
    struct bytes rest = bytes_of(name);
    struct text out = text_new(arena);

    *directory = "";
    if (name[0] == '\0' || equal_nocase(name, "INBOX"))
        return true;
    if (!is_printable(rest))
        return FAIL_SETTING(why, "a folder's name has to be UTF-8 without control characters");
    text_add_char(&out, '.');
    while (rest.length > 0) {
        char byte = rest.data[0];

        if ((unsigned char)byte >= 0x80) {
            add_shifted(&out, &rest);
            continue;
        }
        text_add_bytes(&out, byte == '&'   ? bytes_of("&-")
                             : byte == '/' ? bytes_of(".")
                                           : (struct bytes){rest.data, 1});
        rest = bytes_from(rest, 1);
    }
    if (strstr(out.data, "..") != NULL || out.data[out.length - 1] == '.' || name[0] == '~')
        return FAIL_SETTING(why, "\"%s\" cannot be the name of a folder", name);
    if (out.length > NAME_MAX)
        return FAIL_SETTING(why, "a folder's name is too long");
    *directory = out.data;
    return true;
}

static void add_unshifted(struct text *out, struct bytes run)
{
    uint32_t bits = 0, high = 0;
    int count = 0;

    for (size_t i = 0; i < run.length; i++) {
        const char *digit = strchr(digits, run.data[i]);

        bits = bits << 6 | (uint32_t)(digit != NULL ? digit - digits : 0);
        count += 6;
        if (count < 16)
            continue;
        count -= 16;

        uint32_t unit = bits >> count & 0xffff;
        if (unit >= 0xd800 && unit < 0xdc00) {
            high = unit;
        } else {
            utf8_add(out, high != 0 ? 0x10000 + ((high & 0x3ff) << 10 | (unit & 0x3ff)) : unit);
            high = 0;
        }
    }
}

const char *folder_name(struct arena *arena, const char *directory)
{
    struct bytes rest = bytes_of(directory + (directory[0] == '.')), run;
    struct text name = text_new(arena);

    while (bytes_cut(&rest, '&', &run)) {
        text_add_bytes(&name, run);
        if (!bytes_cut(&rest, '-', &run))
            break;
        if (run.length == 0)
            text_add_char(&name, '&');
        add_unshifted(&name, run);
    }
    return name.data;
}
