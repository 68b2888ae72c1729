#include "lda/service/cache.h"

#include <string.h>

#include "lda/directory/wire.h"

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
    struct slot slots[SLOTS];
};

/* FNV-1a. */
static uint32_t hash(struct bytes bytes)
{
    uint32_t sum = 2166136261;

    for (size_t i = 0; i < bytes.length; i++)
        sum = (sum ^ (unsigned char)bytes.data[i]) * 16777619;
    return sum;
}

static struct bytes keep(struct slot *slot, struct bytes bytes)
{
    return (struct bytes){bytes_string(&slot->arena, bytes), bytes.length};
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct cache *cache = (struct cache *)directory;
    struct bytes request = wire_request(arena, searches, &(struct strings){0});
    struct slot *slot = &cache->slots[hash(request) % SLOTS];

    if (deadline_left(slot->expiry) > 0 && slot->request.length == request.length &&
        memcmp(slot->request.data, request.data, request.length) == 0) {
        if (searches->tally != NULL)
            searches->tally->cached = true;
        return wire_read_answer(arena, slot->answer, matches, why);
    }
    if (!cache->behind->find(cache->behind, arena, searches, matches, why))
        return false;

    struct bytes answer = wire_answer(arena, matches);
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

    EACH_ROW (slot, cache->slots)
        arena_free(&slot->arena);
    cache->behind->close(cache->behind);
}

struct directory *cache_open(struct arena *arena, struct directory *behind, int64_t lifetime)
{
    struct cache *cache = arena_alloc(arena, sizeof *cache);

    cache->interface = (struct directory){find, close_cache};
    cache->behind = behind;
    cache->lifetime = lifetime;
    return &cache->interface;
}
