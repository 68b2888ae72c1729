#include "lda/config/sieve_values.h"

#include <ctype.h>
#include <regex.h>
#include <string.h>

#include "lda/config/mailbox_path.h"

static const char *trimmed(struct arena *arena, const char *start, size_t length)
{
    return bytes_string(arena, bytes_trim((struct bytes){start, length}));
}

bool script_place_is_template(const char *place)
{
    return place[0] == '~' || strchr(place, '{') != NULL;
}

bool value_script_places(const struct value *value, void *slot, struct outcome *why)
{
    struct strings items = strings_split(value->arena, value->text, ", \t");
    struct value one = *value;

    EACH (item, &items) {
        value_parser *parse = script_place_is_template(*item) ? value_template : value_path;

        one.text = *item;
        if (!parse(&one, PUSH(value->arena, (struct strings *)slot), why))
            return false;
    }
    return true;
}

bool value_pairs(const struct value *value, void *slot, struct outcome *why)
{
    struct strings items = strings_split(value->arena, value->text, ",\n");

    EACH (item, &items) {
        size_t length = strcspn(*item, "=");
        const char *name = trimmed(value->arena, *item, length), *rest = *item + length;

        if (name[0] == '\0' && rest[0] == '\0')
            continue;
        if (name[0] == '\0' || rest[0] == '\0')
            return FAIL_SETTING(why, "\"%s\" is not NAME=VALUE", *item + strspn(*item, " \t"));
        *PUSH(value->arena, (struct pairs *)slot) =
            (struct pair){name, trimmed(value->arena, rest + 1, strlen(rest + 1))};
    }
    return true;
}

/* RFC 6154 section 2, and RFC 8457. */
bool value_special_uses(const struct value *value, void *slot, struct outcome *why)
{
    static const char uses[] = "All, Archive, Drafts, Flagged, Important, Junk, Sent, Trash";
    struct strings known = strings_split(value->arena, uses, ", ");

    if (!value_pairs(value, slot, why))
        return false;
    EACH (pair, (struct pairs *)slot) {
        const char *use = pair->name + strspn(pair->name, "\\");

        if (!strings_have_nocase(&known, use))
            return FAIL_SETTING(why, "\"%s\" is not one of %s", pair->name, uses);
        if (pair->value[0] == '\0')
            return FAIL_SETTING(why, "%s has no folder", pair->name);
        pair->name = arena_format(value->arena, "\\%s", use);
    }
    return true;
}

bool value_verdicts(const struct value *value, void *slot, struct outcome *why)
{
    if (!value_pairs(value, slot, why))
        return false;
    EACH (pair, (struct pairs *)slot) {
        struct bytes rest = bytes_of(pair->name);
        uint64_t number;

        if (!bytes_take_number(&rest, &number) || rest.length > 0 || number > 10)
            return FAIL_SETTING(why, "\"%s\" is not a number from 0 to 10", pair->name);
    }
    return true;
}

bool value_field_pattern(const struct value *value, void *slot, struct outcome *why)
{
    struct field_pattern *pattern = slot;
    size_t length = strcspn(value->text, ":");
    const char *rest = value->text + length;

    rest += strspn(rest, ":");
    rest += strspn(rest, " \t");
    *pattern = (struct field_pattern){trimmed(value->arena, value->text, length)};
    if (pattern->field[0] == '\0' || strpbrk(pattern->field, " \t") != NULL)
        return FAIL_SETTING(why, "\"%s\" is neither FIELD nor FIELD: REGEX", value->text);
    if (rest[0] == '\0')
        return true;
    pattern->regex = rest;

    regex_t regex;
    char reason[128];
    int error = regcomp(&regex, rest, REG_EXTENDED);

    if (error != 0) {
        regerror(error, &regex, reason, sizeof reason);
        return FAIL_SETTING(why, "bad regular expression \"%s\": %s", rest, reason);
    }

    size_t groups = regex.re_nsub;
    regfree(&regex);
    return groups > 0 || FAIL_SETTING(why, "\"%s\" needs a group in parentheses", rest);
}

bool score_read(struct bytes text, double *score)
{
    bool is_negative = bytes_have_prefix(text, "-"), has_point = false, has_digit = false;
    double number = 0, scale = 1;

    if (is_negative || bytes_have_prefix(text, "+"))
        text = bytes_from(text, 1);
    for (size_t i = 0; i < text.length; i++) {
        if (text.data[i] == '.' && !has_point) {
            has_point = true;
            continue;
        }
        if (!isdigit((unsigned char)text.data[i]) || i > 30)
            return false;
        has_digit = true;
        number = number * 10 + (text.data[i] - '0');
        if (has_point)
            scale *= 10;
    }
    *score = (is_negative ? -number : number) / scale;
    return has_digit;
}

bool value_score(const struct value *value, void *slot, struct outcome *why)
{
    double *score = slot;

    if (!score_read(bytes_of(value->text), score) || *score <= 0)
        return FAIL_SETTING(why, "\"%s\" is not a number above 0, such as 5.0", value->text);
    return true;
}

const char *scanner_missing_key(const struct scanner_settings *settings)
{
    if (settings->status.field == NULL)
        return NULL;
    if (settings->type == VERDICT_TEXT)
        return settings->texts.count > 0 ? NULL : "text_values";
    return settings->max_value > 0 || settings->max.field != NULL ? NULL : "max_value";
}
