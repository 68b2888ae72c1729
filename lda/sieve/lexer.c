#include "lda/sieve/lexer.h"

#include <ctype.h>
#include <string.h>

size_t identifier_length(const char *string)
{
    size_t length = 0;

    if (isdigit((unsigned char)string[0]))
        return 0;
    while (isalnum((unsigned char)string[length]) || string[length] == '_')
        length++;
    return length;
}

static void advance(struct scanner *scanner, size_t count)
{
    for (; count > 0; count--, scanner->at++) {
        bool starts_character = (*scanner->at & 0xc0) != 0x80;

        if (*scanner->at == '\n') {
            scanner->position.line++;
            scanner->position.column = 1;
        } else if (starts_character) {
            scanner->position.column++;
        }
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
        if (*scanner->at == '\\')
            advance(scanner, 1);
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
    int shift = 0;

    scanner->token = TOKEN_NUMBER;
    advance(scanner, digits.length);

    const char *unit = strchr(units, toupper((unsigned char)*scanner->at));
    if (unit != NULL && *unit != '\0') {
        shift = 10 * (int)(unit - units + 1);
        advance(scanner, 1);
    }
    if (!bytes_take_number(&digits, &scanner->number) || scanner->number > UINT64_MAX >> shift)
        return FAIL_SCRIPT(why, scanner->start, "this number is too large");
    scanner->number <<= shift;
    return true;
}

static bool scan_string(struct scanner *scanner, struct outcome *why)
{
    struct text value = text_new(scanner->arena);
    bool ok;

    if (*scanner->at == '"')
        ok = scan_quoted(scanner, &value, why);
    else
        ok = scan_multi_line(scanner, &value, why);
    scanner->token = TOKEN_STRING;
    scanner->text = text_bytes(&value);
    return ok;
}

static void scan_name(struct scanner *scanner, int token)
{
    size_t length = identifier_length(scanner->at);

    scanner->token = token;
    scanner->text = (struct bytes){arena_copy(scanner->arena, scanner->at, length), length};
    advance(scanner, length);
}

bool scanner_next(struct scanner *scanner, struct outcome *why)
{
    if (!skip_white_space(scanner, why))
        return false;

    unsigned char first = (unsigned char)*scanner->at;
    scanner->start = scanner->position;
    if (first == '"' || strncasecmp(scanner->at, "text:", 5) == 0)
        return scan_string(scanner, why);
    if (isdigit(first))
        return scan_number(scanner, why);
    if (isalpha(first) || first == '_') {
        scan_name(scanner, TOKEN_IDENTIFIER);
        return true;
    }
    scanner->token = first;
    if (first == '\0')
        return true;
    advance(scanner, 1);
    if (first == ':' && identifier_length(scanner->at) > 0) {
        scan_name(scanner, TOKEN_TAG);
        return true;
    }
    return strchr(";,()[]{}", first) != NULL ||
           FAIL_SCRIPT(why, scanner->start, "unexpected character '%c'", first);
}
