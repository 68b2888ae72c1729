/* A directory entry as it was found, whatever kind of directory held it. Its values are hostile. */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

struct attribute {
    const char *name;
    struct bytes value;
};

/* An attribute with several values is listed once for each. */
struct entry {
    const char *dn;
    struct attribute *items;
    size_t count;
    size_t size;
};

struct entries {
    struct entry *items;
    size_t count;
};

/* Copies name and value. Fails when the entry grows past its limit. */
bool entry_add(struct arena *arena, struct entry *entry, struct bytes name, struct bytes value,
               struct outcome *why);

/* Adds the attribute's values to *values, trimmed, leaving out empty ones. A NUL is a failure. */
bool entry_strings(struct arena *arena, const struct entry *entry, const char *name,
                   struct strings *values, struct outcome *why);
