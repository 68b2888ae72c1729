#include "lda/config/placeholder.h"

#include <string.h>

#include "mime/address.h"
#include "mime/base/utf8.h"

static bool is_count(const char *name)
{
    return name[0] >= '1' && name[0] <= '9' && name[1] == '\0';
}

static bool is_start(const char *name)
{
    return bytes_have_prefix_nocase(bytes_of(name), "from") && is_count(name + strlen("from"));
}

static bool is_operator(const char *name)
{
    static const char *const words[] = {"local", "domain", "lower", "first", "path"};

    EACH_ROW (word, words)
        if (equal_nocase(name, *word))
            return true;
    return is_count(name) || is_start(name);
}

static const char *apply_to_one(struct arena *arena, const char *name, const char *value)
{
    if (equal_nocase(name, "local"))
        return address_split(arena, value).local;
    if (equal_nocase(name, "domain"))
        return lower_case(arena, address_domain(value));
    if (equal_nocase(name, "lower"))
        return lower_case(arena, value);
    if (is_start(name))
        return value + utf8_first(bytes_of(value), (uint64_t)(name[strlen("from")] - '1')).length;
    return bytes_string(arena, utf8_first(bytes_of(value), (uint64_t)(name[0] - '0')));
}

bool placeholder_read(struct arena *arena, const char *text, struct placeholder *placeholder,
                      struct outcome *why)
{
    size_t length = strcspn(text, ".");

    *placeholder = (struct placeholder){arena_copy(arena, text, length),
                                        strings_split(arena, text + length, ".")};
    if (!is_attribute_name(placeholder->name))
        return FAIL_SETTING(why, "{%s} does not start with the name of an attribute", text);
    EACH (name, &placeholder->operators)
        if (!is_operator(*name))
            return FAIL_SETTING(why,
                                "{%s}: .%s is not .local, .domain, .lower, .first, .path, .1 to .9 "
                                "or .from2 to .from9",
                                text, *name);
    return true;
}

bool placeholder_is_attribute(const struct placeholder *placeholder)
{
    return !equal_nocase(placeholder->name, "matched") && !equal_nocase(placeholder->name, "asked");
}

static bool find_values(struct arena *arena, const struct placeholder *placeholder,
                        const struct entry *entry, struct strings *values, struct outcome *why)
{
    if (placeholder_is_attribute(placeholder))
        return entry_strings(arena, entry, placeholder->name, values, why);

    const char *value = equal_nocase(placeholder->name, "asked") ? entry->asked : entry->matched;
    if (value != NULL)
        strings_add(arena, values, value);
    return true;
}

bool placeholder_is_present(struct arena *arena, const struct placeholder *placeholder,
                            const struct entry *entry)
{
    struct strings values = {0};
    struct outcome unusable;

    return !find_values(arena, placeholder, entry, &values, &unusable) || values.count > 0;
}

bool placeholder_value(struct arena *arena, const struct placeholder *placeholder,
                       const struct entry *entry, const char **value, struct outcome *why)
{
    struct strings values = {0};

    if (!find_values(arena, placeholder, entry, &values, why))
        return false;
    if (values.count == 0)
        return FAIL_SETTING(why, "the entry has no such attribute");
    EACH (name, &placeholder->operators) {
        if (equal_nocase(*name, "first"))
            values.count = 1;
        else if (!equal_nocase(*name, "path"))
            EACH (one, &values)
                *one = apply_to_one(arena, *name, *one);
    }

    /* The values of an attribute have no order, so without .first they have to agree. */
    *value = values.items[0];
    EACH (other, &values)
        if (strcmp(*value, *other) != 0)
            return FAIL_SETTING(why, "the entry has several values, and a path needs one");
    return true;
}
