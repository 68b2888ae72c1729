#include "lda/config/query.h"

#include <ctype.h>
#include <string.h>

#include "lda/config/entry_filter.h"
#include "mime/base/template.h"
#include "mime/base/utf8.h"

static bool read_filter(const struct value *value, const char **filter, struct outcome *why)
{
    *filter = value->text;
    if (value->text[0] != '(')
        *filter = arena_format(value->arena, "(%s)", value->text);
    if (!utf8_is_valid(bytes_of(*filter)))
        return FAIL_SETTING(
            why, "the filter is not UTF-8, so it would not match; save the file as UTF-8");
    if (!filter_is_well_formed(*filter) || strchr(*filter, '=') == NULL)
        return FAIL_SETTING(why, "\"%s\" is not one LDAP filter", value->text);
    /* %u is the whole address to Dovecot, and the local part to Postfix. */
    for (const char *at = *filter; *at != '\0'; at++) {
        bool is_variable = at[0] == '%' && (isalpha((unsigned char)at[1]) || at[1] == '{');

        if (is_variable || (at[0] == '$' && at[1] == '{'))
            return FAIL_SETTING(why,
                                "\"%.*s\" is another program's variable: in directory.query, write "
                                "{address} for the whole address, {local} for the part before the "
                                "@, and {domain} for the part after it",
                                (int)strcspn(at, "@)"), at);
    }
    return true;
}

bool value_ldap_filter(const struct value *value, void *slot, struct outcome *why)
{
    static const char *const placeholders[] = {"{address}", "{local}", "{domain}"};

    EACH_ROW (placeholder, placeholders)
        if (strcasestr(value->text, *placeholder) != NULL)
            return FAIL_SETTING(why, "%s works only in directory.query", *placeholder);
    return read_filter(value, slot, why);
}

bool value_condition(const struct value *value, void *slot, struct outcome *why)
{
    const char **filter = slot;
    bool matches;

    return value_ldap_filter(value, filter, why) &&
           filter_matches(*filter, &(struct entry){0}, &matches, why);
}

static bool count_placeholder(void *count, const char *name, struct text *out, struct outcome *why)
{
    (void)out;
    ++*(size_t *)count;
    if (equal_nocase(name, "address") || equal_nocase(name, "local") ||
        equal_nocase(name, "domain"))
        return true;
    return FAIL_SETTING(why, "{%s} is not {address}, {local} or {domain}", name);
}

bool value_query(const struct value *value, void *slot, struct outcome *why)
{
    struct text ignored = text_new(value->arena);
    size_t placeholders = 0;
    const char *query;

    if (!read_filter(value, &query, why) ||
        !template_expand(query, count_placeholder, &placeholders, &ignored, why))
        return false;
    if (placeholders == 0)
        return FAIL_SETTING(why, "without {address}, {local} or {domain} it would find the same "
                                 "entries for every address; use directory.filter");

    /* Written as one, the two also find the catch-all, which has no local part. */
    static const char halves[] = "{local}@{domain}";
    struct text whole = text_new(value->arena);

    for (const char *at; (at = strcasestr(query, halves)) != NULL; query = at + strlen(halves))
        text_format(&whole, "%.*s{address}", (int)(at - query), query);
    text_add(&whole, query);
    *(const char **)slot = whole.data;
    return true;
}

static bool read_domain(struct value value, const char **domain, struct outcome *why)
{
    value.text = *domain + (**domain == '@');
    return value_hostname(&value, domain, why);
}

bool value_alias_domains(const struct value *value, void *slot, struct outcome *why)
{
    struct equations *aliases = slot;

    *aliases = equations_split(value->arena, value->text);
    EACH (alias, aliases)
        if (!read_domain(*value, &alias->left, why) || !read_domain(*value, &alias->right, why))
            return FAIL_AT(why, "expected ALIAS=DOMAIN");
    return true;
}
