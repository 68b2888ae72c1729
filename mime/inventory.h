/*
 * What an inspection found in a message, kept so that any number of lists can be held against it.
 * It has no pointers, so processes can share it. A blocked type, or an obstacle, fails with 5.7.1.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

enum { INVENTORY_LIMIT = 250 };

/* It starts out zeroed. */
struct inventory {
    bool is_complete;
    struct outcome obstacle; /* why not all of the message could be read */
    size_t count;
    struct found_type {
        char type[256];
        char name[204]; /* of the first file of that type, or "" */
    } items[INVENTORY_LIMIT];
};

/* "name" may be NULL. Fails if there is no room for another type. */
bool inventory_add(struct inventory *inventory, const char *type, const char *name,
                   struct outcome *why);

bool inventory_judge(const struct inventory *inventory, const struct strings *blocked,
                     struct outcome *why);
