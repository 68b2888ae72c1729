#include "mime/base/word_set.h"

#include <ctype.h>

uint64_t hash_nocase(struct bytes bytes)
{
    uint64_t sum = 14695981039346656037U;

    for (size_t i = 0; i < bytes.length; i++)
        sum = (sum ^ (unsigned)tolower((unsigned char)bytes.data[i])) * 1099511628211U;
    return sum;
}

/* The slot that has the word, or the free one where it belongs. */
static const char **slot_for(const struct word_set *set, const char *word)
{
    size_t at = (size_t)(hash_nocase(bytes_of(word)) >> 16) % set->capacity;

    while (set->slots[at] != NULL && !equal_nocase(set->slots[at], word))
        at = (at + 1) % set->capacity;
    return &set->slots[at];
}

static void grow(struct arena *arena, struct word_set *set)
{
    struct word_set old = *set;

    set->capacity = 4 * old.count + 8;
    set->slots = arena_alloc(arena, set->capacity * sizeof *set->slots);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i] != NULL)
            *slot_for(set, old.slots[i]) = old.slots[i];
}

bool word_set_add(struct arena *arena, struct word_set *set, const char *word)
{
    if (2 * set->count >= set->capacity)
        grow(arena, set);

    const char **slot = slot_for(set, word);
    if (*slot != NULL)
        return false;
    *slot = word;
    set->count++;
    return true;
}

const char *word_set_find(const struct word_set *set, const char *word)
{
    return set->count > 0 ? *slot_for(set, word) : NULL;
}

struct word_set word_set_of(struct arena *arena, const struct strings *words)
{
    struct word_set set = {0};

    EACH (word, words)
        word_set_add(arena, &set, *word);
    return set;
}
