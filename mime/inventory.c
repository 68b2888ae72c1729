#include "mime/inventory.h"

#include <stdio.h>

#include "mime/base/utf8.h"
#include "mime/block_list.h"

bool inventory_add(struct inventory *inventory, const char *type, const char *name,
                   struct outcome *why)
{
    struct found_type found = {0};
    struct arena scratch = {0};

    snprintf(found.type, sizeof found.type, "%s", type);
    for (size_t i = 0; i < inventory->count; i++)
        if (equal_nocase(inventory->items[i].type, found.type))
            return true;
    if (inventory->count == INVENTORY_LIMIT)
        return FAIL(why, "5.7.1", "the message has too many types of content to be inspected");
    if (name != NULL)
        snprintf(found.name, sizeof found.name, "%s", printable(&scratch, bytes_of(name), 200));
    inventory->items[inventory->count++] = found;
    arena_free(&scratch);
    return true;
}

static bool judge(struct arena *arena, const struct found_type *found,
                  const struct strings *blocked, struct outcome *why)
{
    const char *type = found->type;

    if (block_list_find(arena, blocked, &(struct strings){&type, 1}) == NULL)
        return true;
    type = printable(arena, bytes_of(type), 100);
    if (found->name[0] == '\0')
        return FAIL(why, "5.7.1", "the recipient does not accept content of type %s", type);
    return FAIL(why, "5.7.1", "the recipient does not accept the file \"%s\", which is of type %s",
                found->name, type);
}

bool inventory_judge(const struct inventory *inventory, const struct strings *blocked,
                     struct outcome *why)
{
    struct arena scratch = {0};
    bool ok = true;

    for (size_t i = 0; ok && i < inventory->count; i++)
        ok = judge(&scratch, &inventory->items[i], blocked, why);
    arena_free(&scratch);
    if (!ok || !outcome_is_permanent(&inventory->obstacle))
        return ok;
    *why = inventory->obstacle;
    return false;
}
