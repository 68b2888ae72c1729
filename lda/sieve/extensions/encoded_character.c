/* ${hex:...} and ${unicode:...} in strings: RFC 5228 section 2.4.2.4. */
#include <string.h>

#include "lda/sieve/extension.h"
#include "mime/base/utf8.h"

enum { LAST_CODE_POINT = 0x10ffff };

static const char blanks[] = " \t\r\n";

/* Returns the length of the well-formed sequence at "start", or 0. */
static size_t decode(const char *start, struct text *out, bool *out_of_range)
{
    bool is_unicode = strncasecmp(start, "${unicode:", 10) == 0;
    int count = 0;

    if (!is_unicode && strncasecmp(start, "${hex:", 6) != 0)
        return 0;

    const char *at = strchr(start, ':') + 1;
    for (at += strspn(at, blanks); hex_value(*at) >= 0; at += strspn(at, blanks)) {
        const char *first = at;
        uint32_t code = 0;

        for (; hex_value(*at) >= 0; at++)
            if (code <= LAST_CODE_POINT)
                code = code * 16 + (uint32_t)hex_value(*at);
        if (!is_unicode && at - first > 2)
            return 0;
        count++;

        bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
        if (code > LAST_CODE_POINT || is_surrogate)
            *out_of_range = true;
        else if (is_unicode)
            utf8_add(out, code);
        else
            text_add_char(out, (char)code);
    }
    return count > 0 && *at == '}' ? (size_t)(at + 1 - start) : 0;
}

static bool prepare(struct checker *checker, struct position at, struct bytes *string)
{
    struct text out = text_new(checker->arena);

    for (const char *next = string->data; *next != '\0';) {
        size_t before = out.length;
        bool out_of_range = false;
        size_t length = decode(next, &out, &out_of_range);

        if (length > 0 && out_of_range)
            return FAIL_CHECK(checker, at, "%.*s is not Unicode", (int)length, next);
        if (length == 0) {
            text_set_length(&out, before);
            text_add_char(&out, *next);
        }
        next += length > 0 ? length : 1;
    }
    *string = text_bytes(&out);
    return true;
}

const struct extension sieve_encoded_character = {"encoded-character", .prepare = prepare};
