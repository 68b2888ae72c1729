#include "lda/config/mapping.h"

#include <ctype.h>
#include <string.h>

struct reading {
    struct config *config;
    struct arena *arena;
    size_t row;
    struct mapping *mapping;
};

bool is_attribute_name(const char *name)
{
    if (!isalnum((unsigned char)*name))
        return false;
    while (isalnum((unsigned char)*name) || *name == '-' || *name == ';' || *name == '.')
        name++;
    return *name == '\0';
}

/* Splits "a=b, c" into a, c and b, "". */
static void split_pairs(struct arena *arena, const char *text, struct strings *left,
                        struct strings *right)
{
    struct strings words = strings_split(arena, text, ", \t");
    struct text joined = text_new(arena);

    /* Blanks around '=' do not part one pair from the next. */
    EACH (word, &words)
        text_format(&joined, "%s%s",
                    **word == '=' || (joined.length > 0 && joined.data[joined.length - 1] == '=')
                        ? ""
                        : " ",
                    *word);
    words = strings_split(arena, joined.data, " ");
    *left = *right = (struct strings){0};
    EACH (word, &words) {
        size_t length = strcspn(*word, "=");

        strings_add(arena, left, arena_copy(arena, *word, length));
        strings_add(arena, right, *word + length + ((*word)[length] == '='));
    }
}

static bool read_attributes(const struct reading *reading, const struct assignment *given,
                            struct outcome *why)
{
    split_pairs(reading->arena, given->value, &reading->mapping->attributes,
                &reading->mapping->prefixes);
    EACH (name, &reading->mapping->attributes)
        if (!is_attribute_name(*name))
            return FAIL_SETTING(why, "\"%s\" is not the name of an attribute", *name);
    if (reading->row == SETTING_ADDRESS && reading->mapping->attributes.count == 0)
        return FAIL_SETTING(why, "no recipient could be found without an attribute");
    return true;
}

static bool try_value(const struct reading *reading, const char *text, struct outcome *why)
{
    return setting_parse(&setting_table[reading->row], (struct value){reading->arena, text},
                         &(struct settings){0}, why);
}

static bool read_unit(const struct reading *reading, const struct assignment *given,
                      struct outcome *why)
{
    reading->mapping->unit = given->value;
    return (setting_table[reading->row].parse == value_size &&
            try_value(reading, arena_format(reading->arena, "1 %s", given->value), why)) ||
           FAIL_SETTING(why, "a size can have the unit K, M or G, and nothing else has one");
}

static bool read_values(const struct reading *reading, const struct assignment *given,
                        struct outcome *why)
{
    split_pairs(reading->arena, given->value, &reading->mapping->foreign,
                &reading->mapping->native);
    EACH (native, &reading->mapping->native)
        if (!try_value(reading, *native, why))
            return FAIL_AT(why, "expected THEIRS=OURS");
    return true;
}

static bool read_default(const struct reading *reading, const struct assignment *given,
                         struct outcome *why)
{
    struct settings trial = {0};

    if (given->value[0] != '\0')
        reading->mapping->fallback = *given;
    return mapping_apply_default(reading->config, reading->arena, reading->row, &trial, why);
}

static const struct {
    const char *prefix;
    bool (*read)(const struct reading *reading, const struct assignment *given,
                 struct outcome *why);
} sections[] = {
    {"attributes.", read_attributes},
    {"units.", read_unit},
    {"values.", read_values},
    {"defaults.", read_default},
};

static bool names(const char *name, const char *prefix, size_t row)
{
    return bytes_have_prefix_nocase(bytes_of(name), prefix) &&
           strcmp(name + strlen(prefix), setting_table[row].name) == 0;
}

bool mapping_has_key(const char *name)
{
    EACH_ROW (section, sections)
        for (size_t row = 0; row < setting_count; row++)
            if (names(name, section->prefix, row))
                return true;
    return false;
}

void mapping_list_keys(struct arena *arena, struct strings *list)
{
    EACH_ROW (section, sections)
        for (size_t row = 0; row < setting_count; row++)
            strings_add(arena, list,
                        arena_format(arena, "%s%s", section->prefix, setting_table[row].name));
}

bool mapping_read_all(struct config *config, struct arena *arena, const struct assignments *list,
                      struct outcome *why)
{
    config->mappings = arena_alloc(arena, setting_count * sizeof *config->mappings);
    for (size_t row = 0; row < setting_count; row++) {
        struct reading reading = {config, arena, row, &config->mappings[row]};

        strings_add(arena, &reading.mapping->attributes, setting_table[row].attribute);
        strings_add(arena, &reading.mapping->prefixes, "");
        EACH_ROW (section, sections) {
            const struct assignment *given = NULL;

            EACH (assignment, list)
                if (names(assignment->name, section->prefix, row))
                    given = assignment;
            if (given != NULL && !section->read(&reading, given, why))
                return assignment_blame(given, why);
        }
    }
    return true;
}

bool mapping_apply_default(const struct config *config, struct arena *arena, size_t row,
                           struct settings *settings, struct outcome *why)
{
    const struct assignment *fallback = &config->mappings[row].fallback;
    struct value value = {arena, fallback->value, NULL, fallback->folder, config->site.hostname};

    if (fallback->value == NULL) {
        value.text = setting_table[row].fallback;
        return value.text == NULL || setting_parse(&setting_table[row], value, settings, why);
    }
    if (!(setting_table[row].traits & SETTING_MANY))
        return setting_parse(&setting_table[row], value, settings, why);

    struct strings items = strings_split(arena, fallback->value, ", \t");
    EACH (item, &items) {
        value.text = *item;
        if (!setting_parse(&setting_table[row], value, settings, why))
            return false;
    }
    return true;
}

const char *mapping_translate(struct arena *arena, const struct mapping *mapping, size_t attribute,
                              const char *value)
{
    const char *prefix = mapping->prefixes.items[attribute];

    if (!bytes_have_prefix_nocase(bytes_of(value), prefix))
        return NULL;
    value += strlen(prefix);
    for (size_t i = 0; i < mapping->foreign.count; i++)
        if (equal_nocase(value, mapping->foreign.items[i]) ||
            equal_nocase("*", mapping->foreign.items[i]))
            return mapping->native.items[i];
    if (mapping->unit != NULL && value[strspn(value, "0123456789")] == '\0')
        return arena_format(arena, "%s%s", value, mapping->unit);
    return value;
}
