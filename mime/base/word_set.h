/* A set of strings in which ASCII letter case does not matter. It cannot fail. */
#pragma once

#include "mime/base/text.h"

/* A zeroed set is empty. It keeps the caller's strings, not copies. */
struct word_set {
    const char **slots;
    size_t capacity;
    size_t count;
};

/* False if the set has it already. */
bool word_set_add(struct arena *arena, struct word_set *set, const char *word);

/* The word as it was added, or NULL. */
const char *word_set_find(const struct word_set *set, const char *word);

struct word_set word_set_of(struct arena *arena, const struct strings *words);

/* FNV-1a of the bytes in lower case. */
uint64_t hash_nocase(struct bytes bytes);
