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

static bool read_attributes(const struct reading *reading, const struct assignment *given,
                            struct outcome *why)
{
    reading->mapping->attributes = strings_split(reading->arena, given->value, ", \t");
    EACH (name, &reading->mapping->attributes)
        if (!is_attribute_name(*name))
            return FAIL_SETTING(why, "\"%s\" is not the name of an attribute", *name);
    if (reading->row == SETTING_ADDRESS && reading->mapping->attributes.count == 0)
        return FAIL_SETTING(why, "no recipient could be found without an attribute");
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
    {"defaults.", read_default},
};

static bool names(const char *name, const char *prefix, size_t row)
{
    return bytes_start(bytes_of(name), prefix) &&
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

    if (fallback->value == NULL)
        return true;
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
