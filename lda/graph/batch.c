#include "lda/graph/batch.h"

#include "lda/directory/dn.h"
#include "lda/graph/chunk.h"
#include "lda/graph/main_address.h"

/* So many ways are looked up together, and their entries held in memory. */
enum { CHUNK = 1000 };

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

void chunk_pass_over(const struct chunk *chunk, const struct way *way, const char *dn,
                     const char *complaint)
{
    if (chunk->walk->pass_over != NULL)
        chunk->walk->pass_over(chunk->walk, way, dn, complaint);
}

/* An entry with a bad setting gets its mail, so that its own delivery is the only one that waits.
 */
struct arrival chunk_read_entry(const struct chunk *chunk, struct arena *scratch,
                                const struct way *way, const struct entry *entry)
{
    struct arrival arrival = {way, scratch, .key = dn_key(scratch, entry->dn)};

    if (recipient_peek(&arrival.recipient, scratch, chunk->config, entry))
        arrival.node = graph_node_of(scratch, chunk->config, &arrival.recipient);
    arrival.address =
        member_address(scratch, chunk->config, &arrival.recipient, chunk->walk->domain);
    return arrival;
}

void chunk_arrive(const struct chunk *chunk, const struct way *way, const struct entry *entry)
{
    struct arena scratch = {0};
    struct arrival arrival = chunk_read_entry(chunk, &scratch, way, entry);

    if (arrival.address == NULL && way->kind == WAY_ADDRESS)
        arrival.address = way->target;
    chunk->walk->arrive(chunk->walk, &arrival);
    arena_free(&scratch);
}

static bool look_up_chunk(struct chunk *chunk, struct outcome *why)
{
    switch (chunk->ways.items->kind) {
    case WAY_MEMBER_OF:
        return chunk_look_up_members(chunk, why);
    case WAY_ADDRESS:
        return chunk_look_up_addresses(chunk, why);
    case WAY_LOGIN:
        return chunk_look_up_logins(chunk, why);
    case WAY_DN:
        return chunk_look_up_dns(chunk, why);
    case WAY_UNREAD_MEMBERS:
    case WAY_URL:
        break;
    }
    EACH (way, &chunk->ways)
        if (!chunk_look_up_url(chunk, way, why))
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
