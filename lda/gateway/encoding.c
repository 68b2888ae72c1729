#include "lda/gateway/encoding.h"

#include <ctype.h>
#include <string.h>

static const char specials[] = "@%!\"_()", letters[] = "apbqulr";

bool is_printable_string_character(char character)
{
    return isalnum((unsigned char)character) ||
           (character != '\0' && strchr(" '()+,-./:=?", character) != NULL);
}

static bool stays(char character, enum encoding encoding, bool quoted)
{
    if (strchr("\"()", character) != NULL)
        return false;
    return encoding == ENCODE_FOR_MAIL11 || is_printable_string_character(character) ||
           (character == ';' && quoted) || (character == '%' && encoding == ENCODE_FOR_RFC822);
}

const char *encoding_apply(struct arena *arena, const char *plain, enum encoding encoding)
{
    struct text encoded = text_new(arena);
    bool quoted = false;

    for (; *plain != '\0'; plain++) {
        const char *special = strchr(specials, *plain);

        quoted = *plain == '"' ? !quoted && strchr(plain + 1, '"') != NULL : quoted;
        if (stays(*plain, encoding, quoted))
            text_add_char(&encoded, *plain);
        else if (special != NULL)
            text_format(&encoded, "(%c)", letters[special - specials]);
        else
            text_format(&encoded, "(%03d)", *plain);
    }
    return encoded.data;
}

/* Takes a code that stands for a visible character or a space. NUL if none comes next. */
static char take_code(const char **at)
{
    const char *letter =
        (*at)[0] == '(' && (*at)[1] != '\0' ? strchr(letters, tolower((*at)[1])) : NULL;
    struct bytes digits = {*at + 1, strspn(*at + 1, "0123456789")};
    uint64_t number;

    if (letter != NULL && (*at)[2] == ')') {
        *at += strlen("(q)");
        return specials[letter - letters];
    }
    if (**at != '(' || digits.length != 3 || (*at)[4] != ')' ||
        !bytes_take_number(&digits, &number) || number < ' ' || number > '~')
        return '\0';
    *at += strlen("(036)");
    return (char)number;
}

const char *encoding_remove(struct arena *arena, const char *encoded)
{
    struct text plain = text_new(arena);

    while (*encoded != '\0') {
        char character = take_code(&encoded);

        text_add_char(&plain, (char)(character != '\0' ? character : *encoded++));
    }
    return plain.data;
}

bool address_malformed(const char *kind, const char *address, const char *at, const char *complaint,
                       struct outcome *why)
{
    return FAIL(why, "5.1.3", "malformed %s address at character %d: %s: %s", kind,
                (int)(at - address) + 1, complaint, address);
}
