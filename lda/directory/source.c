#include "lda/directory/source.h"

#include <string.h>
#include <sys/param.h>

#include "lda/config/mapped_values.h"
#include "mime/base/word_set.h"

/* Addresses in one search by directory.query, which may be long. */
enum { QUERIED_AT_ONCE = 50 };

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

/* A group that only its members know of gets an entry without attributes. */
static void add_unlisted_group(struct arena *arena, const char *name, struct entries *entries)
{
    entries->count = 0;
    *PUSH(arena, entries) =
        (struct entry){.dn = arena_format(arena, "(the group %s)", lower_case(arena, name))};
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
    if (asks_members && entries->count > 0)
        add_unlisted_group(arena, search->value, entries);
    return true;
}

static const struct entry *find_ahead(struct source *source, const struct searches *searches)
{
    struct lookahead *ahead = searches->ahead;
    struct outcome ignored; /* each lookup then searches for itself */

    if (ahead == NULL || searches->follow != FOLLOW_MEMBERS || searches->count == 0)
        return NULL;
    if (!ahead->was_asked)
        source_find_each(source, ahead->arena, &ahead->inquiries, &ignored);
    ahead->was_asked = true;
    EACH (inquiry, &ahead->inquiries) {
        const struct search *made = inquiry->searches.items, *wanted = searches->items;

        if (made->setting == wanted->setting && strcmp(made->value, wanted->value) == 0)
            return inquiry->matches.entries.count == 1 ? inquiry->matches.entries.items : NULL;
    }
    return NULL;
}

bool source_find(struct source *source, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    const struct entry *known = find_ahead(source, searches);

    *matches = (struct matches){0};
    if (known != NULL)
        *PUSH(arena, &matches->entries) = entry_copy(arena, known);
    for (size_t i = 0; i < searches->count && matches->entries.count == 0; i++) {
        matches->search = i;
        if (!find_one(source, arena, &searches->items[i], &matches->entries, why))
            return false;
    }
    return true;
}

/* The searches for one setting that several lookups have come to. */
struct round {
    struct source *source;
    struct arena *arena;
    size_t setting;
    bool by_query;
    struct strings values;
    struct word_set found; /* the "struct entries" for each value */
    bool has_stranger;     /* the server matched an entry that fits no value here */
};

static struct strings values_held(const struct round *round, struct arena *scratch,
                                  const struct entry *entry)
{
    const struct config *config = round->source->config;
    struct strings held = {0};

    if (!round->by_query)
        return setting_values(scratch, &config->mappings[round->setting], entry);
    EACH (value, &round->values)
        if (search_query_fits(scratch, config, *value, entry))
            strings_add(scratch, &held, *value);
    return held;
}

static bool has_dn(const struct entries *entries, const char *dn)
{
    EACH (entry, entries)
        if (equal_nocase(entry->dn, dn))
            return true;
    return false;
}

static void sort_entry(void *context, const struct entry *entry)
{
    struct round *round = context;
    struct arena scratch = {0};
    struct strings held = values_held(round, &scratch, entry);
    bool is_stranger = true;

    EACH (value, &held) {
        struct entries *found = word_set_value(&round->found, *value);

        if (found == NULL)
            continue;
        is_stranger = false;
        if (round->setting == SETTING_MEMBER_OF)
            add_unlisted_group(round->arena, *value, found);
        else if (!has_dn(found, entry->dn))
            *PUSH(round->arena, found) = entry_copy(round->arena, entry);
    }
    round->has_stranger |= is_stranger;
    arena_free(&scratch);
}

static bool ask_by_query(struct round round, bool *has_stranger, struct outcome *why)
{
    struct source *source = round.source;
    struct text filter = text_new(round.arena);

    text_add(&filter, "(|");
    EACH (value, &round.values)
        text_add(&filter, search_filter(round.arena, source->config,
                                        &(struct search){SETTING_ADDRESS, *value}));
    text_add_char(&filter, ')');

    struct source_search search = {source_base(source), SCOPE_SUBTREE, filter.data};
    bool ok = source->search(source, &search, (struct visitor){sort_entry, &round}, why);
    *has_stranger |= round.has_stranger;
    return ok;
}

static bool ask_round(struct round *round, struct outcome *why)
{
    struct source *source = round->source;
    const struct strings *values = &round->values;

    if (!round->by_query && !source->find_values(source, round->setting, values,
                                                 (struct visitor){sort_entry, round}, why))
        return false;
    for (size_t done = 0; round->by_query && done < values->count; done += QUERIED_AT_ONCE) {
        struct round part = *round;

        part.values =
            (struct strings){values->items + done, MIN(values->count - done, QUERIED_AT_ONCE)};
        if (!ask_by_query(part, &round->has_stranger, why))
            return false;
    }
    if (!round->has_stranger)
        return true;

    /* Only the server knows which value it matched, so it is asked for each that has no entry. */
    EACH (value, values) {
        struct entries *found = word_set_value(&round->found, *value);

        if (found->count == 0 &&
            !find_one(source, round->arena, &(struct search){round->setting, *value}, found, why))
            return false;
    }
    return true;
}

/* The inquiry's nth search if it has come to that, and that belongs in the round. Else NULL. */
static const struct search *search_due(const struct inquiry *inquiry, size_t nth,
                                       const struct round *round)
{
    if (inquiry->matches.entries.count > 0 || nth >= inquiry->searches.count)
        return NULL;

    const struct search *search = &inquiry->searches.items[nth];
    bool by_query = inquiry->by_query && search->setting == SETTING_ADDRESS;
    return search->setting == round->setting && by_query == round->by_query ? search : NULL;
}

static bool find_nth(struct round round, const struct inquiries *inquiries, size_t nth,
                     struct outcome *why)
{
    struct arena *arena = round.arena;

    if (!round.by_query && round.source->config->mappings[round.setting].attributes.count == 0)
        return true;
    EACH (inquiry, inquiries) {
        const struct search *search = search_due(inquiry, nth, &round);

        if (search != NULL && word_set_put(arena, &round.found, search->value,
                                           arena_alloc(arena, sizeof(struct entries))))
            strings_add(arena, &round.values, search->value);
    }
    if (!ask_round(&round, why))
        return false;
    EACH (inquiry, inquiries) {
        const struct search *search = search_due(inquiry, nth, &round);

        if (search != NULL)
            inquiry->matches = (struct matches){
                *(struct entries *)word_set_value(&round.found, search->value), nth};
    }
    return true;
}

bool source_find_each(struct source *source, struct arena *arena, const struct inquiries *inquiries,
                      struct outcome *why)
{
    const struct round rounds[] = {{source, arena, SETTING_ADDRESS},
                                   {source, arena, SETTING_ADDRESS, .by_query = true},
                                   {source, arena, SETTING_MEMBER_OF},
                                   {source, arena, SETTING_LOGIN}};
    size_t longest = 0;

    EACH (inquiry, inquiries)
        longest = MAX(longest, inquiry->searches.count);
    for (size_t nth = 0; nth < longest; nth++)
        EACH_ROW (round, rounds)
            if (!find_nth(*round, inquiries, nth, why))
                return false;
    return true;
}
