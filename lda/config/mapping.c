#include "lda/config/mapping.h"

#include <string.h>

#include "lda/config/mapped_values.h"
#include "lda/config/query.h"

/* One key of one of the sections. */
struct mapping_key {
    struct config *config;
    struct arena *arena;
    size_t row;
    struct mapping *mapping;
    const struct assignment *given;
    const char *attribute; /* in conditions.SETTING.ATTRIBUTE; else NULL */
};

static bool read_attributes(const struct mapping_key *key, struct outcome *why)
{
    struct equations named = equations_split(key->arena, key->given->value);
    struct mapping *mapping = key->mapping;

    mapping->is_from_profile = key->given->is_from_profile;
    mapping->attributes = (struct strings){0};
    mapping->uses = arena_alloc(key->arena, named.count * sizeof *mapping->uses);
    EACH (one, &named) {
        bool is_domain = one->left[0] == '@';

        if (!is_attribute_name(one->left + is_domain))
            return FAIL_SETTING(why, "\"%s\" is not the name of an attribute", one->left);
        mapping->uses[mapping->attributes.count] = (struct attribute_use){one->right, is_domain};
        strings_add(key->arena, &mapping->attributes, one->left + is_domain);
    }
    if (key->row == SETTING_ADDRESS && named.count == 0 && key->config->directory.query == NULL)
        return FAIL_SETTING(why, "no recipient could be found without an attribute");
    return true;
}

static bool read_condition(const struct mapping_key *key, struct outcome *why)
{
    struct mapping *mapping = key->mapping;
    const char *filter = NULL;
    bool is_used = false;

    if (key->given->value[0] != '\0' &&
        !value_condition(&(struct value){key->arena, key->given->value}, &filter, why))
        return false;
    if (key->attribute == NULL) {
        mapping->condition = filter;
        return true;
    }
    for (size_t i = 0; i < mapping->attributes.count; i++) {
        if (equal_nocase(mapping->attributes.items[i], key->attribute)) {
            mapping->uses[i].condition = filter;
            is_used = true;
        }
    }
    /* A site may take an attribute out that its profile has a condition for. */
    return is_used || key->given->is_from_profile ||
           FAIL_SETTING(why, "attributes.%s does not name %s", setting_table[key->row].name,
                        key->attribute);
}

static bool read_unit(const struct mapping_key *key, struct outcome *why)
{
    bool is_size = setting_table[key->row].traits & SETTING_SIZE;
    const char *unit = key->given->value;

    /* What goes behind a bare number: K for "K", and 000 for "1000". */
    key->mapping->unit = unit + (bytes_have_prefix(bytes_of(unit), "10") ? 1 : 0);

    const char *letter = key->mapping->unit;
    if (letter > unit)
        letter += strspn(letter, "0");
    if (is_size && value_size(&(struct value){key->arena, arena_format(key->arena, "1 %s", letter)},
                              &(uint64_t){0}, why))
        return true;
    return FAIL_SETTING(why, "a size can have the unit K, M or G, or a power of ten such as 1000, "
                             "and nothing else has one");
}

static bool read_values(const struct mapping_key *key, struct outcome *why)
{
    uint64_t bits;

    key->mapping->translations = equations_split(key->arena, key->given->value);
    EACH (translation, &key->mapping->translations) {
        struct value ours = {key->arena, translation->right};

        if (translation->left[0] == '&' && !mapped_bit_test(translation->left, &bits))
            return FAIL_SETTING(why, "\"%s\" is not a bit test such as &2", translation->left);
        if (!setting_parse(&setting_table[key->row], ours, &(struct settings){0}, why))
            return FAIL_AT(why, "expected THEIRS=OURS");
    }
    return true;
}

static bool read_default(const struct mapping_key *key, struct outcome *why)
{
    struct settings trial = {0};

    if (key->given->value[0] != '\0')
        key->mapping->fallback = *key->given;
    return mapping_apply_default(key->config, key->arena, key->row, &trial, why);
}

/* In the order in which they are read. */
static const struct section {
    const char *prefix;
    bool (*read)(const struct mapping_key *key, struct outcome *why);
    bool may_name_attribute;
} sections[] = {
    {"attributes.", read_attributes}, {"conditions.", read_condition, true}, {"units.", read_unit},
    {"values.", read_values},         {"defaults.", read_default},
};

/* Fills in the row and the attribute, if the name is a key of this section. */
static bool find_key(const struct section *section, const char *name, struct mapping_key *key)
{
    if (!bytes_have_prefix(bytes_of(name), section->prefix))
        return false;
    name += strlen(section->prefix);

    struct bytes setting = {name, strcspn(name, ".")};
    key->attribute = name[setting.length] == '.' ? name + setting.length + 1 : NULL;
    if (key->attribute != NULL && !section->may_name_attribute)
        return false;
    for (key->row = 0; key->row < setting_count; key->row++)
        if (bytes_equal(setting, setting_table[key->row].name))
            return true;
    return false;
}

bool mapping_has_key(const char *name)
{
    EACH_ROW (section, sections)
        if (find_key(section, name, &(struct mapping_key){0}))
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
        struct mapping *mapping = &config->mappings[row];
        bool is_on =
            config->directory.default_attributes || (setting_table[row].traits & SETTING_OWNER);

        if (is_on && setting_table[row].attributes != NULL)
            mapping->attributes = strings_split(arena, setting_table[row].attributes, ", ");
        mapping->uses = arena_alloc(arena, mapping->attributes.count * sizeof *mapping->uses);
        for (size_t i = 0; i < mapping->attributes.count; i++)
            mapping->uses[i].prefix = "";
    }
    EACH_ROW (section, sections) {
        EACH (given, list) {
            struct mapping_key key = {config, arena, .given = given};

            if (!find_key(section, given->name, &key) ||
                given != assignment_find(list, given->name))
                continue;
            key.mapping = &config->mappings[key.row];
            if (!section->read(&key, why))
                return assignment_blame(given, why);
        }
    }
    if (config->mappings[SETTING_ADDRESS].attributes.count > 0 || config->directory.query != NULL)
        return true;
    outcome_set(why, "4.3.5", "attributes.address or directory.query has to be set too");
    return assignment_blame(assignment_find(list, "directory.default_attributes"), why);
}

bool mapping_apply_default(const struct config *config, struct arena *arena, size_t row,
                           struct settings *settings, struct outcome *why)
{
    const struct setting *setting = &setting_table[row];
    const struct assignment *fallback = &config->mappings[row].fallback;
    struct value value = {arena, fallback->value, NULL, fallback->folder, config->site.hostname};

    if (fallback->value == NULL)
        value.text = setting->fallback;
    if (value.text == NULL)
        return true;
    if (!(setting->traits & SETTING_MANY))
        return setting_parse(setting, value, settings, why);

    struct strings items = strings_split(arena, value.text, ", \t");
    EACH (item, &items) {
        value.text = *item;
        if (!setting_parse(setting, value, settings, why))
            return false;
    }
    return true;
}
