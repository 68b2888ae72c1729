#include "lda/directory/search.h"

#include <string.h>

#include "lda/config/entry_filter.h"
#include "lda/config/mapped_values.h"
#include "mime/address.h"
#include "mime/base/template.h"

bool search_is_catch_all(const struct search *search)
{
    return search->setting == SETTING_ADDRESS && search->value[0] == '@';
}

const char *search_address(const struct search *search)
{
    return search->setting == SETTING_LOGIN || search_is_catch_all(search) ? NULL : search->value;
}

static bool add_query_value(void *context, const char *name, struct text *out, struct outcome *why)
{
    const struct search *search = context;
    struct address address = address_split(out->arena, search->value);
    const char *value = search->value;

    (void)why;
    /* The catch-all has no local part, and an empty one would make "{local}*" fit everybody. */
    if (equal_nocase(name, "local") && address.local[0] != '\0')
        value = address.local;
    if (equal_nocase(name, "domain") && address.domain != NULL)
        value = address.domain;
    filter_add_escaped(out, value);
    return true;
}

static const char *fill_query(struct arena *arena, const char *query, struct search search)
{
    struct text filled = text_new(arena);
    struct outcome impossible; /* the query was checked when it was read */

    template_expand(query, add_query_value, &search, &filled, &impossible);
    return filled.data;
}

/* Each item with a placeholder asks only whether its attribute is there. */
static const char *query_for_any_value(struct arena *arena, const char *query)
{
    struct text filter = text_new(arena);

    while (*query != '\0') {
        struct bytes item = {query, strcspn(query + 1, "()") + 1};
        size_t name = strcspn(query, "=<>~:");

        query += item.length;
        if (!bytes_contain(item, '{') || name >= item.length)
            text_add_bytes(&filter, item);
        else if (item.data[name] == ':')
            text_add(&filter, "(objectClass=*");
        else
            text_format(&filter, "%.*s=*", (int)name, item.data);
    }
    return filter.data;
}

/* "value" is NULL to ask whether the attribute is there at all. */
static void add_term(struct text *filter, const struct mapping *mapping, size_t attribute,
                     const char *value)
{
    const struct attribute_use *use = &mapping->uses[attribute];

    if (use->condition != NULL)
        text_format(filter, "(&%s", use->condition);
    text_format(filter, "(%s=", mapping->attributes.items[attribute]);
    if (value == NULL) {
        text_add_char(filter, '*');
    } else {
        filter_add_escaped(filter, use->prefix);
        filter_add_escaped(filter, value + (use->is_domain && value[0] == '@'));
    }
    text_add(filter, use->condition != NULL ? "))" : ")");
}

const char *search_filter_for_members(struct arena *arena, const struct config *config)
{
    struct text filter = text_new(arena);

    text_format(&filter, "(|%s", config->directory.filter);
    EACH (class, &config->directory.group_classes) {
        text_add(&filter, "(objectClass=");
        filter_add_escaped(&filter, *class);
        text_add_char(&filter, ')');
    }
    text_add_char(&filter, ')');
    return filter.data;
}

const char *search_filter_for_any(struct arena *arena, const struct config *config, size_t setting,
                                  const struct strings *values)
{
    const struct mapping *mapping = &config->mappings[setting];
    bool has_several = mapping->attributes.count * values->count > 1;
    struct text filter = text_new(arena);
    const char *kinds = config->directory.filter;

    if (setting == SETTING_MEMBER_OF || setting == SETTING_MEMBERS)
        kinds = search_filter_for_members(arena, config);
    text_format(&filter, "(&%s%s%s", kinds, mapping->condition != NULL ? mapping->condition : "",
                has_several ? "(|" : "");
    EACH (value, values)
        for (size_t i = 0; i < mapping->attributes.count; i++)
            add_term(&filter, mapping, i, *value);
    text_add(&filter, has_several ? "))" : ")");
    return filter.data;
}

const char *search_filter(struct arena *arena, const struct config *config,
                          const struct search *search)
{
    const char *query = config->directory.query, *value = search->value;

    if (search->setting != SETTING_ADDRESS || query == NULL)
        return search_filter_for_any(arena, config, search->setting, &(struct strings){&value, 1});
    return arena_format(arena, "(&%s%s)", config->directory.filter,
                        fill_query(arena, query, *search));
}

const char *search_filter_for_all(struct arena *arena, const struct config *config)
{
    const char *query = config->directory.query, *any = NULL;

    if (query == NULL)
        return search_filter_for_any(arena, config, SETTING_ADDRESS, &(struct strings){&any, 1});
    return arena_format(arena, "(&%s%s)", config->directory.filter,
                        query_for_any_value(arena, query));
}

/* A value with a NUL byte is left out. Reading the entry complains about it. */
static struct strings values_of(struct arena *arena, const struct entry *entry, const char *name)
{
    struct strings values = {0};
    struct outcome ignored;

    entry_strings(arena, entry, name, &values, &ignored);
    return values;
}

/* The value that meets one item of the query, less a prefix such as "smtp:". */
static const char *match_item(struct arena *arena, struct equation item,
                              const struct search *search, const struct entry *entry)
{
    const char *assertion = fill_query(arena, item.right, *search);
    const char *filter = arena_format(arena, "(%s=%s)", item.left, assertion);
    struct bytes prefix = {item.right, strcspn(item.right, "{")};
    struct strings values = values_of(arena, entry, item.left);

    EACH (value, &values) {
        struct entry only = {"", &(struct attribute){item.left, bytes_of(*value)}, 1};

        if (!meets_condition(&only, filter))
            continue;
        return *value + (strncasecmp(*value, prefix.data, prefix.length) == 0 ? prefix.length : 0);
    }
    return NULL;
}

static const char *match_query(struct arena *arena, const char *query, const struct search *search,
                               const struct entry *entry)
{
    struct equations items = filter_items(arena, query);

    EACH (item, &items) {
        if (strcasestr(item->right, "{address}") == NULL &&
            strcasestr(item->right, "{local}") == NULL)
            continue;

        const char *value = match_item(arena, *item, search, entry);
        if (value != NULL)
            return value;
    }
    return NULL;
}

static const char *match_attributes(struct arena *arena, const struct mapping *mapping,
                                    const struct search *search, const struct entry *entry)
{
    struct strings values = setting_values(arena, mapping, entry);

    EACH (value, &values)
        if (equal_nocase(*value, search->value))
            return *value;
    return NULL;
}

void search_mark_entry(struct arena *arena, const struct config *config,
                       const struct search *search, struct entry *entry)
{
    entry->asked = search->value;
    if (search->setting == SETTING_ADDRESS && config->directory.query != NULL)
        entry->matched = match_query(arena, config->directory.query, search, entry);
    else
        entry->matched = match_attributes(arena, &config->mappings[search->setting], search, entry);
}

bool search_query_fits(struct arena *arena, const struct config *config, const char *address,
                       const struct entry *entry)
{
    return meets_condition(entry, fill_query(arena, config->directory.query,
                                             (struct search){SETTING_ADDRESS, address}));
}

const char *search_query_address(struct arena *arena, const struct config *config,
                                 const struct entry *entry, const char *domain)
{
    if (config->directory.query == NULL)
        return NULL;

    struct equations items = filter_items(arena, config->directory.query);
    EACH (item, &items) {
        struct strings values = values_of(arena, entry, item->left);

        EACH (value, &values) {
            const char *address = *value;

            if (equal_nocase(item->right, "{local}"))
                address = address_join(arena, (struct address){*value, domain});
            else if (!equal_nocase(item->right, "{address}"))
                continue;
            if (address_is_valid(address))
                return address;
        }
    }
    return NULL;
}
