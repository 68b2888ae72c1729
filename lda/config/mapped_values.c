#include "lda/config/mapped_values.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "lda/config/entry_filter.h"

bool meets_condition(const struct entry *entry, const char *condition)
{
    struct outcome impossible; /* the configuration has no filter that cannot be evaluated */
    bool matches;

    if (condition == NULL)
        return true;
    return filter_matches(condition, entry, &matches, &impossible) && matches;
}

/* Active Directory writes flags as a signed number. */
static bool read_bits(const char *text, int base, uint64_t *bits)
{
    char *end;

    *bits = (uint64_t)strtoll(text, &end, base);
    return end != text && *end == '\0';
}

bool mapped_bit_test(const char *text, uint64_t *bits)
{
    int base = bytes_have_prefix_nocase(bytes_of(text), "&0x") ? 16 : 10;

    return text[0] == '&' && read_bits(text + 1, base, bits) && *bits != 0;
}

static bool fits(const char *value, const char *theirs)
{
    uint64_t asked, have;

    if (equal_nocase(value, theirs))
        return true;
    if (mapped_bit_test(theirs, &asked))
        return read_bits(value, 10, &have) && (have & asked) == asked;
    return fnmatch(theirs, value, FNM_CASEFOLD) == 0;
}

static const char *translate(struct arena *arena, const struct mapping *mapping, const char *value)
{
    bool is_bare_number = value[strspn(value, "0123456789")] == '\0';

    EACH (translation, &mapping->translations)
        if (fits(value, translation->left))
            return translation->right;
    if (mapping->unit != NULL && is_bare_number)
        return arena_format(arena, "%s%s", value, mapping->unit);
    return value;
}

bool mapped_values(struct arena *arena, const struct mapping *mapping, size_t attribute,
                   const struct entry *entry, struct strings *values, struct outcome *why)
{
    const struct attribute_use *use = &mapping->uses[attribute];
    struct strings raw = {0};

    if (!meets_condition(entry, mapping->condition) || !meets_condition(entry, use->condition))
        return true;
    if (!entry_strings(arena, entry, mapping->attributes.items[attribute], &raw, why))
        return false;
    EACH (whole, &raw) {
        if (!bytes_have_prefix_nocase(bytes_of(*whole), use->prefix))
            continue;

        const char *value = *whole + strlen(use->prefix);
        if (use->is_domain)
            value = arena_format(arena, "@%s", value);
        strings_add(arena, values, translate(arena, mapping, value));
    }
    return true;
}

struct strings setting_values(struct arena *arena, const struct mapping *mapping,
                              const struct entry *entry)
{
    struct strings values = {0};
    struct outcome ignored;

    for (size_t i = 0; i < mapping->attributes.count; i++)
        mapped_values(arena, mapping, i, entry, &values, &ignored);
    return values;
}
