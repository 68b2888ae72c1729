#include "lda/maildir/mutf7.h"

#include <string.h>

#include "mime/base/utf8.h"

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+,";

/* Takes a run of characters outside ASCII. */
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

const char *mutf7_encode(struct arena *arena, const char *utf8)
{
    struct bytes rest = bytes_of(utf8);
    struct text out = text_new(arena);

    while (rest.length > 0) {
        char byte = rest.data[0];

        if ((unsigned char)byte >= 0x80) {
            add_shifted(&out, &rest);
            continue;
        }
        text_add_char(&out, byte);
        if (byte == '&')
            text_add_char(&out, '-');
        rest = bytes_from(rest, 1);
    }
    return out.data;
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

const char *mutf7_decode(struct arena *arena, const char *encoded)
{
    struct bytes rest = bytes_of(encoded), run;
    struct text out = text_new(arena);

    while (bytes_cut(&rest, '&', &run)) {
        text_add_bytes(&out, run);
        if (!bytes_cut(&rest, '-', &run))
            break;
        if (run.length == 0)
            text_add_char(&out, '&');
        add_unshifted(&out, run);
    }
    return out.data;
}
