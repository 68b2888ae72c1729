#include "lda/config/entry.h"

#include <ctype.h>

#include "lda/limits.h"

bool entry_add(struct arena *arena, struct entry *entry, struct bytes name, struct bytes value,
               struct outcome *why)
{
    entry->size += name.length + value.length;
    if (entry->size > LIMIT_ENTRY_SIZE) {
        outcome_set(why, "4.3.5", "a directory entry is larger than %d bytes", LIMIT_ENTRY_SIZE);
        outcome_set_detail(why, "%s", entry->dn);
        return false;
    }
    *PUSH(arena, entry) =
        (struct attribute){bytes_string(arena, name), {bytes_string(arena, value), value.length}};
    return true;
}

bool entry_strings(struct arena *arena, const struct entry *entry, const char *name,
                   struct strings *values, struct outcome *why)
{
    EACH (attribute, entry) {
        if (!equal_nocase(attribute->name, name))
            continue;
        if (bytes_contain(attribute->value, '\0'))
            return FAIL_SETTING(why, "the value holds a NUL byte");
        if (bytes_trim(attribute->value).length > 0)
            strings_add(arena, values, bytes_string(arena, bytes_trim(attribute->value)));
    }
    return true;
}

bool entry_has_nocase(const struct entry *entry, const char *name, const char *value)
{
    EACH (attribute, entry)
        if (equal_nocase(attribute->name, name) &&
            bytes_equal_nocase(bytes_trim(attribute->value), value))
            return true;
    return false;
}

bool is_attribute_name(const char *name)
{
    if (!isalnum((unsigned char)*name))
        return false;
    while (isalnum((unsigned char)*name) || *name == '-' || *name == ';' || *name == '.')
        name++;
    return *name == '\0';
}

struct entry entry_copy(struct arena *arena, const struct entry *entry)
{
    struct entry copy = {.dn = arena_string(arena, entry->dn), .size = entry->size};

    EACH (attribute, entry)
        *PUSH(arena, &copy) =
            (struct attribute){arena_string(arena, attribute->name),
                               {bytes_string(arena, attribute->value), attribute->value.length}};
    return copy;
}
