#include "lda/directory/ldif_source.h"

#include <stdlib.h>
#include <string.h>

#include "lda/config/entry_filter.h"
#include "lda/config/mapped_values.h"
#include "lda/directory/dn.h"
#include "lda/directory/ldif_file.h"

struct index_row {
    const char *key;
    size_t entry;
};

/* Sorted by key. It is made when first needed, so that a group does not take quadratic time. */
struct index {
    struct index_row *items;
    size_t count;
    bool is_made;
};

struct ldif_source {
    struct source interface;
    struct arena *arena;
    struct entries entries;
    const char **keys; /* dn_key() of each entry */
    const char *base;
    struct index by_dn;
    struct index *by_setting;
};

struct ldif_directory {
    struct directory interface;
    const struct config *config;
    source_follower *follow;
};

static bool visit_if(struct ldif_source *file, size_t entry, const struct source_search *search,
                     struct visitor visitor, struct outcome *why)
{
    bool matches;

    if (!dn_is_in_scope(file->keys[entry], search->base, search->scope))
        return true;
    if (!filter_matches(search->filter, &file->entries.items[entry], &matches, why))
        return FAIL_AT(why, "directory.filter");
    if (matches)
        visitor.visit(visitor.context, &file->entries.items[entry]);
    return true;
}

static bool search_all(struct source *source, const struct source_search *question,
                       struct visitor visitor, struct outcome *why)
{
    struct ldif_source *file = (struct ldif_source *)source;
    struct source_search search = *question;

    search.base = dn_key(file->arena, search.base);
    for (size_t i = 0; i < file->entries.count; i++)
        if (!visit_if(file, i, &search, visitor, why))
            return false;
    return true;
}

static int by_key(const void *a, const void *b)
{
    return strcasecmp(((const struct index_row *)a)->key, ((const struct index_row *)b)->key);
}

static void finish_index(struct index *index)
{
    if (index->count > 0)
        qsort(index->items, index->count, sizeof *index->items, by_key);
    index->is_made = true;
}

static size_t first_not_below(const struct index *index, const char *key)
{
    size_t low = 0, high = index->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (strcasecmp(index->items[middle].key, key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool visit_keys(struct ldif_source *file, const struct index *index,
                       const struct strings *values, const struct source_search *search,
                       struct visitor visitor, struct outcome *why)
{
    EACH (value, values) {
        const char *key = dn_key(file->arena, *value);

        for (size_t at = first_not_below(index, key);
             at < index->count && equal_nocase(index->items[at].key, key); at++)
            if (!visit_if(file, index->items[at].entry, search, visitor, why))
                return false;
    }
    return true;
}

static void index_setting(struct ldif_source *file, size_t setting)
{
    const struct mapping *mapping = &file->interface.config->mappings[setting];
    struct index *index = &file->by_setting[setting];

    for (size_t entry = 0; entry < file->entries.count; entry++) {
        struct strings values = setting_values(file->arena, mapping, &file->entries.items[entry]);

        EACH (value, &values)
            *PUSH(file->arena, index) = (struct index_row){dn_key(file->arena, *value), entry};
    }
    finish_index(index);
}

static struct source_search recipients_of(const struct ldif_source *file)
{
    return (struct source_search){file->base, SCOPE_SUBTREE,
                                  file->interface.config->directory.filter};
}

static bool find_values(struct source *source, size_t setting, const struct strings *values,
                        struct visitor visitor, struct outcome *why)
{
    struct ldif_source *file = (struct ldif_source *)source;
    struct source_search recipients = recipients_of(file);

    if (setting == SETTING_MEMBER_OF)
        recipients.filter = search_filter_for_members(file->arena, source->config);
    if (values->count > 0 && !file->by_setting[setting].is_made)
        index_setting(file, setting);
    return visit_keys(file, &file->by_setting[setting], values, &recipients, visitor, why);
}

static bool read_entries(struct source *source, const struct strings *dns, bool only_recipients,
                         struct visitor visitor, struct outcome *why)
{
    struct ldif_source *file = (struct ldif_source *)source;
    struct source_search search = {"", SCOPE_SUBTREE, "(&)"};

    if (only_recipients)
        search = recipients_of(file);
    if (dns->count > 0 && !file->by_dn.is_made) {
        for (size_t entry = 0; entry < file->entries.count; entry++)
            *PUSH(file->arena, &file->by_dn) = (struct index_row){file->keys[entry], entry};
        finish_index(&file->by_dn);
    }
    return visit_keys(file, &file->by_dn, dns, &search, visitor, why);
}

static void note_any(void *any, const struct entry *entry)
{
    (void)entry;
    *(bool *)any = true;
}

/* With a mistyped filter, or a file caught while it is being saved, everybody would be unknown. */
static bool check_has_recipient(struct ldif_source *file, struct outcome *why)
{
    const struct config *config = file->interface.config;
    struct source_search search = {file->base, SCOPE_SUBTREE,
                                   search_filter_for_all(file->arena, config)};
    bool has_entry = false, has_recipient = false;

    for (size_t i = 0; i < file->entries.count && !has_recipient; i++) {
        has_entry |= dn_is_in_scope(file->keys[i], file->base, SCOPE_SUBTREE);
        if (!visit_if(file, i, &search, (struct visitor){note_any, &has_recipient}, why))
            return false;
    }
    if (!has_entry)
        return FAIL_SETTING(why, "%s has no entries%s", config->directory.ldif,
                            config->directory.base != NULL ? " under directory.base" : "");
    return has_recipient ||
           FAIL_SETTING(why, "no entry in %s matches directory.filter and has an address",
                        config->directory.ldif);
}

static bool load(struct ldif_source *file, struct arena *arena, const struct config *config,
                 struct outcome *why)
{
    *file = (struct ldif_source){{config, false, search_all, find_values, read_entries}, arena};
    if (!ldif_file_read(arena, config->directory.ldif, &file->entries, why))
        return false;
    file->base = dn_key(arena, source_base(&file->interface));
    file->by_setting = arena_alloc(arena, setting_count * sizeof *file->by_setting);
    file->keys = arena_alloc(arena, file->entries.count * sizeof *file->keys);
    for (size_t i = 0; i < file->entries.count; i++)
        file->keys[i] = dn_key(arena, file->entries.items[i].dn);
    return true;
}

bool ldif_source_open(struct arena *arena, const struct config *config, struct source **source,
                      struct outcome *why)
{
    struct ldif_source *file = arena_alloc(arena, sizeof *file);

    *source = &file->interface;
    return load(file, arena, config, why) && check_has_recipient(file, why);
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    const struct ldif_directory *ldif = (struct ldif_directory *)directory;
    struct arena scratch = {0};
    struct ldif_source file;
    bool ok = load(&file, &scratch, ldif->config, why) &&
              source_find(&file.interface, arena, searches, matches, why) &&
              ldif->follow(&file.interface, arena, searches, matches, why);

    if (ok && matches->entries.count == 0)
        ok = check_has_recipient(&file, why);
    arena_free(&scratch);
    return ok;
}

static void close_directory(struct directory *directory)
{
    (void)directory;
}

struct directory *ldif_directory_open(struct arena *arena, const struct config *config,
                                      source_follower *follow)
{
    struct ldif_directory *directory = arena_alloc(arena, sizeof *directory);

    *directory = (struct ldif_directory){{find, close_directory}, config, follow};
    return &directory->interface;
}
