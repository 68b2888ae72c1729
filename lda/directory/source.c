#include "lda/directory/source.h"

#include "lda/directory/expand.h"

struct collection {
    struct arena *arena;
    struct entries *entries;
};

static void collect(void *context, const struct entry *entry)
{
    const struct collection *collection = context;

    *PUSH(collection->arena, collection->entries) = entry_copy(collection->arena, entry);
}

const char *source_base(const struct source *source)
{
    const char *base = source->config->directory.base;

    return base != NULL ? base : "";
}

static bool find_one(struct source *source, struct arena *arena, const struct search *search,
                     struct entries *entries, struct outcome *why)
{
    bool asks_members = search->setting == SETTING_MEMBER_OF;
    struct source_search question = {source_base(source), SCOPE_SUBTREE,
                                     search_filter(arena, source->config, search),
                                     asks_members ? EXTENT_SAMPLE : EXTENT_FEW};

    if (!source->search(source, &question,
                        (struct visitor){collect, &(struct collection){arena, entries}}, why))
        return false;
    /* A group that only its members know of gets an entry without attributes. */
    if (asks_members && entries->count > 0) {
        entries->items[0] = (struct entry){
            .dn = arena_format(arena, "(the group %s)", lower_case(arena, search->value))};
        entries->count = 1;
    }
    return true;
}

bool source_find(struct source *source, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    *matches = (struct matches){0};
    for (size_t i = 0; i < searches->count && matches->entries.count == 0; i++) {
        matches->search = i;
        if (!find_one(source, arena, &searches->items[i], &matches->entries, why))
            return false;
    }
    return true;
}

bool source_expand(struct source *source, struct arena *arena, const struct searches *searches,
                   struct matches *matches, struct outcome *why)
{
    if (searches->wants_bare_entries)
        return true;
    EACH (entry, &matches->entries)
        if (!expand_entry(source, arena, &searches->items[matches->search], entry, why))
            return false;
    return true;
}
