#include "mime/xtext.h"

#include <string.h>

#include "mime/base/utf8.h"

static bool is_xchar(int32_t code)
{
    return code > ' ' && code < 0x7f && code != '+' && code != '=';
}

static char *if_printable(const struct text *text)
{
    return is_printable(text_bytes(text)) ? text->data : NULL;
}

char *xtext_encode(struct arena *arena, const char *plain)
{
    struct text encoded = text_new(arena);

    for (; *plain != '\0'; plain++) {
        if (is_xchar((unsigned char)*plain))
            text_add_char(&encoded, *plain);
        else
            text_format(&encoded, "+%02X", (unsigned char)*plain);
    }
    return encoded.data;
}

char *xtext_decode(struct arena *arena, const char *encoded)
{
    struct text plain = text_new(arena);

    for (; *encoded != '\0'; encoded++) {
        int byte = (unsigned char)*encoded;

        if (byte == '+') {
            byte = hex_byte(encoded + 1);
            if (byte < 0)
                return NULL;
            encoded += 2;
        }
        text_add_char(&plain, (char)byte);
    }
    return if_printable(&plain);
}

char *unitext_encode(struct arena *arena, const char *plain)
{
    struct text encoded = text_new(arena);

    for (struct bytes rest = bytes_of(plain); rest.length > 0;) {
        int32_t code = utf8_take(&rest);

        if (code < 0)
            text_add_char(&encoded, '?');
        else if (is_xchar(code) && code != '\\')
            text_add_char(&encoded, (char)code);
        else
            text_format(&encoded, "\\x{%02X}", (unsigned)code);
    }
    return encoded.data;
}

char *unitext_decode(struct arena *arena, const char *encoded)
{
    struct text plain = text_new(arena);

    for (; *encoded != '\0'; encoded++) {
        uint32_t code = 0;
        int digits = 0;

        if (strncmp(encoded, "\\x{", 3) != 0) {
            text_add_char(&plain, *encoded);
            continue;
        }
        for (encoded += 3; digits < 6 && hex_value(*encoded) >= 0; digits++)
            code = code * 16 + (uint32_t)hex_value(*encoded++);
        if (*encoded != '}' || digits < 2 || code > 0x10ffff)
            return NULL;
        utf8_add(&plain, code);
    }
    return if_printable(&plain);
}
