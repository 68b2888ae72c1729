#include "lda/directory/ldif_filter.h"

#include <ctype.h>
#include <string.h>

enum { DEPTH_LIMIT = 32 };

/* Takes one byte of an assertion, or -1 for a malformed escape. */
static int take_byte(struct bytes *pattern)
{
    bool escaped = pattern->data[0] == '\\';
    int byte = escaped ? hex_byte(pattern->data + 1) : (unsigned char)pattern->data[0];

    *pattern = bytes_from(*pattern, escaped && byte >= 0 ? 3 : 1);
    return byte;
}

static bool value_matches(struct bytes pattern, struct bytes value)
{
    struct bytes after_star = {0}, retry = {0};

    while (pattern.length > 0 || value.length > 0) {
        if (bytes_have_prefix(pattern, "*")) {
            after_star = pattern = bytes_from(pattern, 1);
            retry = value;
        } else if (pattern.length > 0 && value.length > 0 &&
                   tolower(take_byte(&pattern)) == tolower((unsigned char)value.data[0])) {
            value = bytes_from(value, 1);
        } else if (retry.length > 0) {
            pattern = after_star;
            value = retry = bytes_from(retry, 1);
        } else {
            return false;
        }
    }
    return true;
}

static bool evaluate_item(const char **at, const struct entry *entry, bool *matches)
{
    struct bytes name = {*at, strcspn(*at, "=<>~:()")};

    if (name.length == 0 || name.data[name.length] != '=')
        return false;
    *at += name.length + 1;

    struct bytes pattern = {*at, strcspn(*at, "()")};
    *at += pattern.length;
    *matches = false;
    EACH (attribute, entry)
        *matches |= bytes_equal_nocase(name, attribute->name) &&
                    value_matches(pattern, bytes_trim(attribute->value));
    return true;
}

static bool evaluate(const char **at, const struct entry *entry, int depth, bool *matches)
{
    if (depth > DEPTH_LIMIT || *(*at)++ != '(')
        return false;

    char kind = **at;
    if (kind == '&' || kind == '|' || kind == '!') {
        bool all = true, any = false;

        for (++*at; *(*at += strspn(*at, " ")) == '(';) {
            if (!evaluate(at, entry, depth + 1, matches))
                return false;
            all &= *matches;
            any |= *matches;
        }
        *matches = kind == '&' ? all : kind == '|' ? any : !any;
    } else if (!evaluate_item(at, entry, matches)) {
        return false;
    }
    return *(*at)++ == ')';
}

bool filter_matches(const char *filter, const struct entry *entry, bool *matches,
                    struct outcome *why)
{
    return evaluate(&filter, entry, 0, matches) ||
           FAIL_SETTING(
               why, "directory.filter: an LDIF directory takes only &, |, ! and attribute=value");
}
