/* The ways that name an address or a login, which several entries may have. */
#include "lda/graph/chunk.h"

#include <string.h>

#include "lda/config/domains.h"
#include "lda/directory/choose.h"
#include "lda/directory/dn.h"
#include "lda/directory/lookup.h"
#include "mime/address.h"

/* directory.query may be slow. Further addresses are looked for in the address attributes. */
enum { QUERIED_LIMIT = 1000 };

static bool is_near(const struct chunk *chunk, const char *domain)
{
    return equal_nocase(domain, chunk->walk->domain) ||
           domain_ownership(chunk->config, domain) >= DOMAIN_PROBABLY_OURS;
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
        chunk_arrive(chunk, way, &live.items[i]);
    return live.count > 1;
}

/* A detail may choose a folder, a rule, or a reader behind a gateway. */
static bool detail_can_matter(const struct config *config, const struct arrival *arrival)
{
    const struct settings *settings = &arrival->recipient.settings;

    EACH (target, &arrival->node.next)
        if (**target == '@')
            return true;
    if (!arrival->node.keeps_copy)
        return !arrival->node.is_local;
    if (settings->detail_folders != DETAIL_NO || settings->sieve.text != NULL)
        return true;
    return config->sieve.path != NULL || config->sieve.fallback != NULL ||
           config->sieve.before.count + config->sieve.after.count > 0;
}

/* As in a delivery, a routing address within the site gets the detail too. */
static void take_detail(struct chunk *chunk, struct arrival *arrival)
{
    const struct recipient *recipient = &arrival->recipient;
    struct arena *arena = &chunk->arena;

    arrival->detail = arena_format(arena, "%c%s", recipient->delimiter, recipient->detail);
    if (arrival->node.is_local || recipient->settings.routing_address == NULL)
        return;

    struct address next = address_split(arena, recipient->settings.routing_address);
    if (next.local[0] == '\0' || strpbrk(next.local, chunk->config->site.delimiter) != NULL)
        return;
    if (!is_near(chunk, next.domain))
        return;
    next.local = arena_format(arena, "%s%s", next.local, arrival->detail);
    arrival->node.next = (struct strings){0};
    strings_add(arena, &arrival->node.next, address_join(arena, next));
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
        if (recipient->detail != NULL && detail_can_matter(chunk->config, &arrival))
            take_detail(chunk, &arrival);
    }
    chunk->walk->arrive(chunk->walk, &arrival);
}

static bool inquire(struct chunk *chunk, const char *address, struct inquiry *inquiry,
                    struct outcome *why)
{
    /* A query may ignore the domain, and would take joe@example.net for our joe. */
    if (chunk->config->directory.query != NULL && is_near(chunk, address_domain(address)))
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

bool chunk_look_up_addresses(struct chunk *chunk, struct outcome *why)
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
        struct arrival arrival = chunk_read_entry(chunk, &chunk->arena, way, entry);
        const char *address = arrival.address != NULL ? arrival.address : "";

        if (address[0] != '\0' && arrival.recipient.settings.status != ACCOUNT_DISABLED)
            word_set_add(&chunk->arena, &addresses, address);
        if (equal_nocase(arrival.key, way->from->key) ||
            equal_nocase(address_domain(address), chunk->walk->domain))
            *PUSH(&chunk->arena, &near) = *entry;
    }
    if (entries->count == 0)
        chunk_pass_over(chunk, way, NULL, "is neither an address nor a recipient's login name");
    if (addresses.count > 1 && near.count == 0)
        chunk_pass_over(chunk, way, NULL, "is the login name of several recipients");
    EACH (entry, addresses.count > 1 ? &near : entries)
        chunk_arrive(chunk, way, entry);
}

bool chunk_look_up_logins(struct chunk *chunk, struct outcome *why)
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
