/*
 * A set of strings in which ASCII letter case does not matter, each with a value if that is wanted.
 * It cannot fail.
 */
#pragma once

#include "mime/base/text.h"

struct word_slot {
    const char *word;
    void *value;
};

/* A zeroed set is empty. It keeps the caller's strings, not copies. */
struct word_set {
    struct word_slot *slots;
    size_t capacity;
    size_t count;
};

/* False if the set has it already. Its value then stays. */
bool word_set_add(struct arena *arena, struct word_set *set, const char *word);
bool word_set_put(struct arena *arena, struct word_set *set, const char *word, void *value);

bool word_set_has(const struct word_set *set, const char *word);

/* NULL if the set lacks the word. */
void *word_set_value(const struct word_set *set, const char *word);

struct word_set word_set_of(struct arena *arena, const struct strings *words);

/* FNV-1a of the bytes in lower case. */
uint64_t hash_nocase(struct bytes bytes);
