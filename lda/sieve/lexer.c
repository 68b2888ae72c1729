#include "lda/sieve/lexer.h"

#include <ctype.h>
#include <string.h>

size_t identifier_length(const char *string)
{
    size_t length = 0;

    while (isalpha((unsigned char)string[length]) || string[length] == '_' ||
           (length > 0 && isdigit((unsigned char)string[length])))
        length++;
    return length;
}

static void advance(struct scanner *scanner, size_t count)
{
    for (; count > 0; count--, scanner->at++) {
        scanner->position.line += *scanner->at == '\n';
        scanner->position.column =
            *scanner->at == '\n' ? 1 : scanner->position.column + ((*scanner->at & 0xc0) != 0x80);
    }
}

static bool skip_white_space(struct scanner *scanner, struct outcome *why)
{
    for (;;) {
        advance(scanner, strspn(scanner->at, " \t\n"));
        if (*scanner->at == '#') {
            advance(scanner, strcspn(scanner->at, "\n"));
            continue;
        }
        if (strncmp(scanner->at, "/*", 2) != 0)
            return true;

        const char *end = strstr(scanner->at + 2, "*/");
        if (end == NULL)
            return FAIL_SCRIPT(why, scanner->position, "this comment is never closed");
        advance(scanner, (size_t)(end + 2 - scanner->at));
    }
}

/* In the value of a string, lines end in CRLF however the script was saved. */
static bool scan_quoted(struct scanner *scanner, struct text *value, struct outcome *why)
{
    for (advance(scanner, 1); *scanner->at != '"'; advance(scanner, 1)) {
        advance(scanner, *scanner->at == '\\');
        if (*scanner->at == '\0')
            return FAIL_SCRIPT(why, scanner->start, "this string is never closed");
        if (*scanner->at == '\n')
            text_add_char(value, '\r');
        text_add_char(value, *scanner->at);
    }
    advance(scanner, 1);
    return true;
}

static bool scan_multi_line(struct scanner *scanner, struct text *value, struct outcome *why)
{
    advance(scanner, strlen("text:"));
    advance(scanner, strspn(scanner->at, " \t"));
    if (*scanner->at == '#')
        advance(scanner, strcspn(scanner->at, "\n"));
    while (*scanner->at == '\n') {
        struct bytes line = {scanner->at + 1, strcspn(scanner->at + 1, "\n")};

        advance(scanner, 1 + line.length);
        if (bytes_equal(line, "."))
            return true;
        text_add_bytes(value, bytes_from(line, bytes_have_prefix(line, "..")));
        text_add(value, "\r\n");
    }
    return FAIL_SCRIPT(
        why, scanner->start,
        "text: needs a line end, its lines, and a line with just a dot and no blank");
}

static bool scan_number(struct scanner *scanner, struct outcome *why)
{
    static const char units[] = "KMG";
    struct bytes digits = {scanner->at, strspn(scanner->at, "0123456789")};

    advance(scanner, digits.length);

    const char *unit =
        *scanner->at != '\0' ? strchr(units, toupper((unsigned char)*scanner->at)) : NULL;
    int shift = unit != NULL ? 10 * (int)(unit - units + 1) : 0;
    advance(scanner, unit != NULL);
    if (!bytes_take_number(&digits, &scanner->number) || scanner->number > UINT64_MAX >> shift)
        return FAIL_SCRIPT(why, scanner->start, "this number is too large");
    scanner->number <<= shift;
    return true;
}

bool scanner_next(struct scanner *scanner, struct outcome *why)
{
    if (!skip_white_space(scanner, why))
        return false;

    unsigned char first = (unsigned char)*scanner->at;
    size_t length = identifier_length(scanner->at + (first == ':'));
    scanner->start = scanner->position;
    if (first == '"' || strncasecmp(scanner->at, "text:", 5) == 0) {
        struct text value = text_new(scanner->arena);
        bool ok = (first == '"' ? scan_quoted : scan_multi_line)(scanner, &value, why);

        scanner->token = TOKEN_STRING;
        scanner->text = text_bytes(&value);
        return ok;
    }
    if (length > 0) {
        advance(scanner, first == ':');
        scanner->token = first == ':' ? TOKEN_TAG : TOKEN_IDENTIFIER;
        scanner->text = bytes_of(arena_copy(scanner->arena, scanner->at, length));
        advance(scanner, length);
        return true;
    }
    scanner->token = isdigit(first) ? TOKEN_NUMBER : first;
    if (isdigit(first))
        return scan_number(scanner, why);
    advance(scanner, first != '\0');
    return strchr(";,()[]{}", first) != NULL ||
           FAIL_SCRIPT(why, scanner->start, "unexpected character '%c'", first);
}
