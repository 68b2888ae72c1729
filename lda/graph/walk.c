#include "lda/graph/walk.h"

#include <stdlib.h>
#include <string.h>

#include "lda/config/target.h"
#include "lda/limits.h"
#include "mime/address.h"

struct stop *walk_enter(struct walk *walk, struct stop *stop)
{
    word_set_put(walk->arena, &walk->seen, stop->key, stop);
    return word_set_value(&walk->seen, stop->key);
}

void walk_follow(struct walk *walk, struct stop *from, const struct strings *targets)
{
    static const enum way_kind kinds[] = {[TARGET_ADDRESS] = WAY_ADDRESS,
                                          [TARGET_DOMAIN] = WAY_ADDRESS,
                                          [TARGET_DN] = WAY_DN,
                                          [TARGET_LOGIN] = WAY_LOGIN,
                                          [TARGET_URL] = WAY_URL};
    struct arena *arena = walk->arena;

    EACH (target, targets) {
        enum target_kind kind = target_kind(*target);
        struct way way = {kinds[kind], arena_string(arena, *target), from};

        if (kind == TARGET_DOMAIN && from->address == NULL)
            continue;
        if (kind == TARGET_DOMAIN)
            way.target = address_join(
                arena, (struct address){address_split(arena, from->address).local, *target + 1});
        *PUSH(arena, &walk->ahead) = way;
    }
}

void walk_follow_member_of(struct walk *walk, struct stop *from, const struct strings *names)
{
    EACH (name, names)
        *PUSH(walk->arena, &walk->ahead) =
            (struct way){WAY_MEMBER_OF, arena_string(walk->arena, *name), from};
}

static int by_kind_and_target(const void *first, const void *second)
{
    const struct way *a = first, *b = second;
    int order = (int)a->kind - (int)b->kind;

    if (order == 0)
        order = strcasecmp(a->target, b->target);
    if (order == 0 && a->from != b->from)
        order = strcmp(a->from->key, b->from->key);
    return order;
}

bool walk_run(struct walk *walk, struct outcome *why)
{
    while (walk->ahead.count > 0 && !walk->is_over) {
        struct ways level = walk->ahead;

        walk->ahead = (struct ways){0};
        qsort(level.items, level.count, sizeof *level.items, by_kind_and_target);
        if (!walk->look_up(walk, level, why))
            return false;
        if (walk->seen.count > LIMIT_GROUP_MEMBERS + 1)
            return FAIL_SETTING(why, "it has more than %d members", LIMIT_GROUP_MEMBERS);
    }
    return true;
}
