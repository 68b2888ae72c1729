#include "lda/graph/batch.h"

#include <string.h>
#include <sys/param.h>

#include "lda/config/domains.h"
#include "lda/config/mapped_values.h"
#include "lda/directory/choose.h"
#include "lda/directory/dn.h"
#include "lda/directory/lookup.h"
#include "lda/graph/main_address.h"
#include "mime/address.h"

/* So many ways are looked up together, and their entries held in memory. */
enum { CHUNK = 1000 };

/* directory.query may be slow. Further addresses are looked for in the address attributes. */
enum { QUERIED_LIMIT = 1000 };

/* Ways of one kind. */
struct chunk {
    struct batch_walk *walk;
    const struct config *config;
    struct arena arena;
    struct ways ways;
};

bool uses_member_of(const struct config *config)
{
    return config->mappings[SETTING_MEMBER_OF].attributes.count > 0;
}

void batch_follow(struct batch_walk *walk, struct stop *stop, const struct arrival *arrival)
{
    const struct recipient *recipient = &arrival->recipient;
    const char *found_as = recipient->found_as;
    struct strings names = {0};

    walk_follow(&walk->walk, stop, &arrival->node.next);
    if (!uses_member_of(walk->source->config) || recipient->settings.routing_address != NULL)
        return;
    if (recipient->entry->count > 0)
        strings_add(arrival->scratch, &names, recipient->entry->dn);
    strings_add_all(arrival->scratch, &names, &recipient->settings.addresses);
    if (found_as != NULL && !strings_have_nocase(&names, found_as))
        strings_add(arrival->scratch, &names, found_as);
    walk_follow_member_of(&walk->walk, stop, &names);
}

static void pass_over(const struct chunk *chunk, const struct way *way, const char *dn,
                      const char *complaint)
{
    if (chunk->walk->pass_over != NULL)
        chunk->walk->pass_over(chunk->walk, way, dn, complaint);
}

/* An entry with a bad setting gets its mail, so that its own delivery is the only one that waits.
 */
static struct arrival read_entry(const struct chunk *chunk, struct arena *scratch,
                                 const struct way *way, const struct entry *entry)
{
    struct arrival arrival = {way, scratch, .key = dn_key(scratch, entry->dn)};

    if (recipient_peek(&arrival.recipient, scratch, chunk->config, entry))
        arrival.node = graph_node_of(scratch, chunk->config, &arrival.recipient);
    arrival.address =
        member_address(scratch, chunk->config, &arrival.recipient, chunk->walk->domain);
    return arrival;
}

static void arrive_at_entry(const struct chunk *chunk, const struct way *way,
                            const struct entry *entry)
{
    struct arena scratch = {0};
    struct arrival arrival = read_entry(chunk, &scratch, way, entry);

    if (arrival.address == NULL && way->kind == WAY_ADDRESS)
        arrival.address = way->target;
    chunk->walk->arrive(chunk->walk, &arrival);
    arena_free(&scratch);
}

/* An entry is written to by the address that it has, and with the detail that the way gave. */
static const char *spelt_as_found(struct arena *arena, const char *written, const char *found_as)
{
    struct address address = address_split(arena, written);

    if (equal_nocase(address.domain, address_domain(found_as)))
        return written;
    address.domain = address_domain(found_as);
    return address_join(arena, address);
}

/* Each gets the mail at an address of their own, since another way may lead to any of them. */
static bool arrive_at_sharers(struct chunk *chunk, const struct way *way,
                              const struct entries *entries)
{
    struct entries disabled = {0};

    if (entries->count == 1 || chunk->config->directory.shared_address != SHARED_ALL)
        return false;

    struct entries live = choose_live(&chunk->arena, chunk->config, *entries, &disabled);
    for (size_t i = 0; live.count > 1 && i < live.count; i++)
        arrive_at_entry(chunk, way, &live.items[i]);
    return live.count > 1;
}

/* Whoever has a catch-all gets each address on its own, and the MTA may know that better. */
static void arrive_at_address(struct chunk *chunk, const struct way *way, struct inquiry *inquiry)
{
    struct arena *arena = &chunk->arena;
    struct log unheard = log_new(arena);
    struct lookup lookup = {NULL, arena, chunk->config, &unheard, .follow = FOLLOW_NOTHING};
    struct arrival arrival = {way, arena, .key = way->target, .address = way->target};
    struct recipient *recipient = &arrival.recipient;
    struct matches *matches = &inquiry->matches;
    struct outcome why;

    if (matches->entries.count == 0) {
        chunk->walk->arrive(chunk->walk, &arrival);
        return;
    }

    const char *found_as = search_address(&inquiry->searches.items[matches->search]);
    if (found_as != NULL && arrive_at_sharers(chunk, way, &matches->entries))
        return;

    bool is_readable = lookup_conclude(&lookup, &inquiry->searches, matches, recipient, &why);
    if (is_readable)
        arrival.node = graph_node_of(arena, chunk->config, recipient);
    if (found_as == NULL && !arrival.node.is_alias_domain)
        arrival.node = (struct graph_node){GRAPH_UNKNOWN};
    if (found_as != NULL && (is_readable || matches->entries.count == 1)) {
        arrival.key = dn_key(arena, recipient->entry->dn);
        arrival.address = spelt_as_found(arena, way->target, found_as);
    }
    chunk->walk->arrive(chunk->walk, &arrival);
}

static bool inquire(struct chunk *chunk, const char *address, struct inquiry *inquiry,
                    struct outcome *why)
{
    const char *domain = address_domain(address);
    bool is_near = equal_nocase(domain, chunk->walk->domain) ||
                   domain_ownership(chunk->config, domain) >= DOMAIN_PROBABLY_OURS;

    /* A query may ignore the domain, and would take joe@example.net for our joe. */
    if (chunk->config->directory.query != NULL && is_near)
        inquiry->by_query = chunk->walk->queried++ < QUERIED_LIMIT;
    return lookup_order(&chunk->arena, chunk->config, (struct recipient_name){address},
                        &inquiry->searches, why);
}

static bool is_foreign(const struct chunk *chunk, const char *domain)
{
    return !equal_nocase(domain, chunk->walk->domain) &&
           domain_ownership(chunk->config, domain) == DOMAIN_FOREIGN;
}

/* A foreign domain is looked into only if it has an entry such as "@alias.test". */
static bool find_domain_entries(struct chunk *chunk, struct outcome *why)
{
    struct batch_walk *walk = chunk->walk;
    struct arena *arena = &chunk->arena;
    struct inquiries inquiries = {0};
    struct strings domains = {0};
    struct word_set asked = {0};

    EACH (way, &chunk->ways) {
        const char *domain = address_domain(way->target);

        if (!is_foreign(chunk, domain) || word_set_has(&walk->domains, domain) ||
            !word_set_add(arena, &asked, domain))
            continue;
        strings_add(arena, &domains, domain);
        if (!inquire(chunk, arena_format(arena, "@%s", domain), PUSH(arena, &inquiries), why))
            return false;
    }
    if (!source_find_each(walk->source, arena, &inquiries, why))
        return false;
    for (size_t i = 0; i < domains.count; i++)
        word_set_put(walk->walk.arena, &walk->domains, domains.items[i],
                     inquiries.items[i].matches.entries.count > 0 ? walk : NULL);
    return true;
}

static bool look_up_addresses(struct chunk *chunk, struct outcome *why)
{
    struct inquiries inquiries = {0};

    if (!find_domain_entries(chunk, why))
        return false;
    EACH (way, &chunk->ways) {
        struct inquiry *inquiry = PUSH(&chunk->arena, &inquiries);
        const char *domain = address_domain(way->target);

        if (is_foreign(chunk, domain) && word_set_value(&chunk->walk->domains, domain) == NULL)
            continue;
        if (!inquire(chunk, way->target, inquiry, why))
            return false;
    }
    if (!source_find_each(chunk->walk->source, &chunk->arena, &inquiries, why))
        return false;
    for (size_t i = 0; i < inquiries.count; i++)
        arrive_at_address(chunk, &chunk->ways.items[i], &inquiries.items[i]);
    return true;
}

/* A name that several live entries have means the entry itself, or the one in its domain. */
static void arrive_at_login(struct chunk *chunk, const struct way *way,
                            const struct entries *entries)
{
    struct word_set addresses = {0};
    struct entries near = {0};

    EACH (entry, entries) {
        struct arrival arrival = read_entry(chunk, &chunk->arena, way, entry);
        const char *address = arrival.address != NULL ? arrival.address : "";

        if (address[0] != '\0' && arrival.recipient.settings.status != ACCOUNT_DISABLED)
            word_set_add(&chunk->arena, &addresses, address);
        if (equal_nocase(arrival.key, way->from->key) ||
            equal_nocase(address_domain(address), chunk->walk->domain))
            *PUSH(&chunk->arena, &near) = *entry;
    }
    if (entries->count == 0)
        pass_over(chunk, way, NULL, "is neither an address nor a recipient's login name");
    if (addresses.count > 1 && near.count == 0)
        pass_over(chunk, way, NULL, "is the login name of several recipients");
    EACH (entry, addresses.count > 1 ? &near : entries)
        arrive_at_entry(chunk, way, entry);
}

static bool look_up_logins(struct chunk *chunk, struct outcome *why)
{
    struct inquiries inquiries = {0};

    EACH (way, &chunk->ways) {
        struct inquiry *inquiry = PUSH(&chunk->arena, &inquiries);

        *PUSH(&chunk->arena, &inquiry->searches) = (struct search){SETTING_LOGIN, way->target};
    }
    if (!source_find_each(chunk->walk->source, &chunk->arena, &inquiries, why))
        return false;
    for (size_t i = 0; i < inquiries.count; i++)
        arrive_at_login(chunk, &chunk->ways.items[i], &inquiries.items[i].matches.entries);
    return true;
}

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
            arrive_at_entry(chunk, way, entry);
            continue;
        }

        struct arrival arrival = read_entry(chunk, &chunk->arena, way, entry);
        arrival.address = NULL;
        if (arrival.recipient.is_group)
            chunk->walk->arrive(chunk->walk, &arrival);
        else
            pass_over(chunk, way, entry->dn, "is not a recipient");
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

static bool look_up_dns(struct chunk *chunk, struct outcome *why)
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
            pass_over(chunk, way, NULL, "is not a DN");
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
                pass_over(chunk, way, NULL, "is not in the directory");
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
            arrive_at_entry(chunk, way, entry);
        has_arrived = true;
    }
    if (!has_arrived)
        arrive_at_entry(chunk, chunk->ways.items, entry);
    arena_free(&scratch);
}

static bool look_up_members(struct chunk *chunk, struct outcome *why)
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
        arrive_at_entry(url->chunk, url->way, entry);
    arena_free(&scratch);
}

static void note_found(void *context, const struct entry *entry)
{
    (void)entry;
    ((struct url_search *)context)->has_found = true;
}

static bool look_up_url(struct chunk *chunk, const struct way *way, struct outcome *why)
{
    struct source *source = chunk->walk->source;
    struct source_search search = {source_base(source), .may_be_absent = true};
    struct url_search url = {chunk, way};
    struct arena *arena = &chunk->arena;

    if (!url_read(arena, way->target, &search)) {
        pass_over(chunk, way, NULL, "is not an LDAP URL");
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
        pass_over(chunk, way, NULL, "has a base that is not in the directory");
    return true;
}

static bool look_up_chunk(struct chunk *chunk, struct outcome *why)
{
    switch (chunk->ways.items->kind) {
    case WAY_MEMBER_OF:
        return look_up_members(chunk, why);
    case WAY_ADDRESS:
        return look_up_addresses(chunk, why);
    case WAY_LOGIN:
        return look_up_logins(chunk, why);
    case WAY_DN:
        return look_up_dns(chunk, why);
    case WAY_URL:
        break;
    }
    EACH (way, &chunk->ways)
        if (!look_up_url(chunk, way, why))
            return false;
    return true;
}

bool batch_look_up(struct walk *walk, struct ways ways, struct outcome *why)
{
    struct batch_walk *whole = (struct batch_walk *)walk;
    bool ok = true;

    for (size_t done = 0; ok && done < ways.count && !walk->is_over;) {
        struct chunk chunk = {whole, whole->source->config, .ways = {ways.items + done}};

        while (done < ways.count && chunk.ways.count < CHUNK &&
               ways.items[done].kind == chunk.ways.items->kind) {
            chunk.ways.count++;
            done++;
        }
        ok = look_up_chunk(&chunk, why);
        arena_free(&chunk.arena);
    }
    return ok;
}
