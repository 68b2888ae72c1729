/* The ways that name entries: by a DN, by a URL, or because those name the group in member_of. */
#include "lda/graph/chunk.h"

#include <string.h>

#include "lda/config/mapped_values.h"
#include "lda/directory/dn.h"

/* For a search whose entries each belong to the ways with some name. */
struct sorting {
    struct chunk *chunk;
    struct word_set ways; /* the "struct ways" for each dn_key() */
    struct word_set found;
    bool has_recipients;
};

static void add_way(struct sorting *sorting, const char *key, const struct way *way,
                    struct strings *keys)
{
    struct arena *arena = &sorting->chunk->arena;

    if (word_set_put(arena, &sorting->ways, key, arena_alloc(arena, sizeof(struct ways))))
        strings_add(arena, keys, key);

    struct ways *ways = word_set_value(&sorting->ways, key);
    *PUSH(arena, ways) = *way;
}

/* A group that has no address need not be a recipient, and its members still count. */
static void visit_by_dn(void *context, const struct entry *entry)
{
    struct sorting *sorting = context;
    struct chunk *chunk = sorting->chunk;
    const char *key = dn_key(&chunk->arena, arena_string(&chunk->arena, entry->dn));
    const struct ways *ways = word_set_value(&sorting->ways, key);

    if (ways == NULL || !word_set_add(&chunk->arena, &sorting->found, key))
        return;
    EACH (way, ways) {
        if (sorting->has_recipients) {
            chunk_arrive(chunk, way, entry);
            continue;
        }

        struct arrival arrival = chunk_read_entry(chunk, &chunk->arena, way, entry);
        arrival.address = NULL;
        if (arrival.recipient.is_group)
            chunk->walk->arrive(chunk->walk, &arrival);
        else
            chunk_pass_over(chunk, way, entry->dn, "is not a recipient");
    }
}

/* RFC 4517 section 3.3.21: a value of uniqueMember may end in an identifier, such as #'0101'B. */
static const char *without_identifier(struct arena *arena, const char *dn)
{
    const char *mark = strrchr(dn, '#');

    if (mark == NULL || mark[1] != '\'' || strcmp(mark + 2 + strspn(mark + 2, "01"), "'B") != 0)
        return dn;
    return arena_copy(arena, dn, (size_t)(mark - dn));
}

bool chunk_look_up_dns(struct chunk *chunk, struct outcome *why)
{
    struct source *source = chunk->walk->source;
    struct sorting sorting = {chunk, .has_recipients = true};
    struct visitor visitor = {visit_by_dn, &sorting};
    struct strings dns = {0}, others = {0};

    EACH (way, &chunk->ways) {
        const char *dn = dn_normal(&chunk->arena, without_identifier(&chunk->arena, way->target));

        if (dn != NULL)
            add_way(&sorting, dn, way, &dns);
        else
            chunk_pass_over(chunk, way, NULL, "is not a DN");
    }
    if (!source->read_entries(source, &dns, true, visitor, why))
        return false;
    EACH (dn, &dns)
        if (!word_set_has(&sorting.found, *dn))
            strings_add(&chunk->arena, &others, *dn);
    sorting.has_recipients = false;
    if (!source->read_entries(source, &others, false, visitor, why))
        return false;
    EACH (dn, &others)
        if (!word_set_has(&sorting.found, *dn))
            EACH (way, (struct ways *)word_set_value(&sorting.ways, *dn))
                chunk_pass_over(chunk, way, NULL, "is not in the directory");
    return true;
}

/* A server may match a name that differs here. Such a member counts for the first way. */
static void visit_member(void *context, const struct entry *entry)
{
    const struct sorting *sorting = context;
    const struct chunk *chunk = sorting->chunk;
    struct arena scratch = {0};
    struct strings groups =
        setting_values(&scratch, &chunk->config->mappings[SETTING_MEMBER_OF], entry);
    bool has_arrived = false;

    EACH (group, &groups) {
        const struct ways *ways = word_set_value(&sorting->ways, dn_key(&scratch, *group));

        if (ways == NULL)
            continue;
        EACH (way, ways)
            chunk_arrive(chunk, way, entry);
        has_arrived = true;
    }
    if (!has_arrived)
        chunk_arrive(chunk, chunk->ways.items, entry);
    arena_free(&scratch);
}

bool chunk_look_up_members(struct chunk *chunk, struct outcome *why)
{
    struct source *source = chunk->walk->source;
    struct sorting sorting = {chunk};
    struct strings keys = {0}, names = {0};

    EACH (way, &chunk->ways) {
        add_way(&sorting, dn_key(&chunk->arena, way->target), way, &keys);
        strings_add(&chunk->arena, &names, way->target);
    }
    return source->find_values(source, SETTING_MEMBER_OF, &names,
                               (struct visitor){visit_member, &sorting}, why);
}

struct url_search {
    struct chunk *chunk;
    const struct way *way;
    bool has_found;
};

static void visit_result(void *context, const struct entry *entry)
{
    struct url_search *url = context;
    const char *base = url->chunk->config->directory.base;
    struct arena scratch = {0};

    url->has_found = true;
    if (base == NULL ||
        dn_is_in_scope(dn_key(&scratch, entry->dn), dn_key(&scratch, base), SCOPE_SUBTREE))
        chunk_arrive(url->chunk, url->way, entry);
    arena_free(&scratch);
}

static void note_found(void *context, const struct entry *entry)
{
    (void)entry;
    ((struct url_search *)context)->has_found = true;
}

bool chunk_look_up_url(struct chunk *chunk, const struct way *way, struct outcome *why)
{
    struct source *source = chunk->walk->source;
    struct source_search search = {source_base(source), .may_be_absent = true};
    struct url_search url = {chunk, way};
    struct arena *arena = &chunk->arena;

    if (!url_read(arena, way->target, &search)) {
        chunk_pass_over(chunk, way, NULL, "is not an LDAP URL");
        return true;
    }
    chunk->walk->used_url = true;
    search.filter = arena_format(arena, "(&%s%s)", search_filter_for_members(arena, chunk->config),
                                 search.filter);
    if (!source->search(source, &search, (struct visitor){visit_result, &url}, why))
        return FAIL_AT(why, "%s", way->target);
    if (url.has_found || chunk->config->directory.ldif != NULL)
        return true;
    search.scope = SCOPE_ENTRY;
    search.filter = "(objectClass=*)";
    if (!source->search(source, &search, (struct visitor){note_found, &url}, why))
        return FAIL_AT(why, "%s", way->target);
    if (!url.has_found)
        chunk_pass_over(chunk, way, NULL, "has a base that is not in the directory");
    return true;
}
