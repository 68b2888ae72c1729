#include "lda/service/cache.h"

#include <stdlib.h>
#include <string.h>

#include "lda/directory/wire.h"
#include "mime/base/word_set.h"

/* Each request has one slot, and takes it from whichever had it before. */
enum { SLOTS = 16384, ANSWER_LIMIT = 4096 };

struct slot {
    struct arena arena;
    struct bytes request;
    struct bytes answer;
    struct deadline expiry;
};

struct cache {
    struct directory interface;
    struct directory *behind;
    int64_t lifetime;
    struct slot *slots; /* from calloc(), so that an idle worker touches none of their pages */
};

static struct bytes keep(struct slot *slot, struct bytes bytes)
{
    return (struct bytes){bytes_string(&slot->arena, bytes), bytes.length};
}

static bool holds(const struct slot *slot, struct bytes request)
{
    if (deadline_left(slot->expiry) == 0 || slot->request.length != request.length)
        return false;
    return memcmp(slot->request.data, request.data, request.length) == 0;
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct cache *cache = (struct cache *)directory;
    struct bytes request = wire_request(arena, &(struct wire_request){.searches = *searches});
    struct slot *slot = &cache->slots[hash_nocase(request) % SLOTS];

    if (holds(slot, request)) {
        if (searches->tally != NULL)
            searches->tally->cached = true;
        return wire_read_answer(arena, slot->answer, matches, why);
    }
    if (!cache->behind->find(cache->behind, arena, searches, matches, why))
        return false;

    struct bytes answer = wire_answer(arena, WIRE_VERSION, matches);
    if (matches->entries.count > 0 && answer.length <= ANSWER_LIMIT) {
        arena_free(&slot->arena);
        slot->request = keep(slot, request);
        slot->answer = keep(slot, answer);
        slot->expiry = deadline_in(cache->lifetime);
    }
    return true;
}

static void close_cache(struct directory *directory)
{
    struct cache *cache = (struct cache *)directory;

    for (size_t i = 0; i < SLOTS; i++)
        arena_free(&cache->slots[i].arena);
    free(cache->slots);
    cache->behind->close(cache->behind);
}

struct directory *cache_open(struct arena *arena, struct directory *behind, int64_t lifetime)
{
    struct cache *cache = arena_alloc(arena, sizeof *cache);

    cache->slots = calloc(SLOTS, sizeof *cache->slots);
    if (cache->slots == NULL)
        return behind;
    cache->interface = (struct directory){find, close_cache};
    cache->behind = behind;
    cache->lifetime = lifetime;
    return &cache->interface;
}
