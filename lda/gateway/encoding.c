#include "lda/gateway/encoding.h"

#include <ctype.h>
#include <string.h>

/* Each of these characters is written as the letter in the same place, in parentheses. */
static const char specials[] = "@%!\"_()";
static const char letters[] = "apbqulr";

bool is_printable_string_character(char character)
{
    if (isalnum((unsigned char)character))
        return true;
    return character != '\0' && strchr(" '()+,-./:=?", character) != NULL;
}

static bool stays(char character, enum encoding encoding, bool quoted)
{
    if (strchr("\"()", character) != NULL)
        return false;
    if (encoding == ENCODE_FOR_MAIL11)
        return true;
    if (character == ';')
        return quoted;
    if (character == '%')
        return encoding == ENCODE_FOR_RFC822;
    return is_printable_string_character(character);
}

const char *encoding_apply(struct arena *arena, const char *plain, enum encoding encoding)
{
    struct text encoded = text_new(arena);
    bool quoted = false;

    for (; *plain != '\0'; plain++) {
        const char *special = strchr(specials, *plain);

        /* A quote opens only if another follows to close it. */
        if (*plain == '"')
            quoted = !quoted && strchr(plain + 1, '"') != NULL;
        if (stays(*plain, encoding, quoted))
            text_add_char(&encoded, *plain);
        else if (special != NULL)
            text_format(&encoded, "(%c)", letters[special - specials]);
        else
            text_format(&encoded, "(%03d)", *plain);
    }
    return encoded.data;
}

/* The character for a code such as (q) at the front of a text, or NUL. */
static char letter_code(const char *text)
{
    if (text[0] != '(' || text[1] == '\0' || text[2] != ')')
        return '\0';

    const char *letter = strchr(letters, tolower((unsigned char)text[1]));
    if (letter == NULL)
        return '\0';
    return specials[letter - letters];
}

/* The visible character or space for a code such as (036) at the front of a text, or NUL. */
static char number_code(const char *text)
{
    uint64_t number;

    if (text[0] != '(')
        return '\0';

    struct bytes digits = {text + 1, strspn(text + 1, "0123456789")};
    if (digits.length != 3 || text[4] != ')')
        return '\0';
    if (!bytes_take_number(&digits, &number) || number < ' ' || number > '~')
        return '\0';
    return (char)number;
}

const char *encoding_remove(struct arena *arena, const char *encoded)
{
    struct text plain = text_new(arena);

    while (*encoded != '\0') {
        char by_letter = letter_code(encoded);
        char by_number = number_code(encoded);

        if (by_letter != '\0') {
            text_add_char(&plain, by_letter);
            encoded += strlen("(q)");
        } else if (by_number != '\0') {
            text_add_char(&plain, by_number);
            encoded += strlen("(036)");
        } else {
            text_add_char(&plain, *encoded++);
        }
    }
    return plain.data;
}

bool address_malformed(const char *kind, const char *address, const char *at, const char *complaint,
                       struct outcome *why)
{
    return FAIL(why, "5.1.3", "malformed %s address at character %d: %s: %s", kind,
                (int)(at - address) + 1, complaint, address);
}
