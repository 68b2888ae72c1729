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
static struct word_slot *slot_for(const struct word_set *set, const char *word)
{
    size_t at = (size_t)(hash_nocase(bytes_of(word)) >> 16) % set->capacity;

    while (set->slots[at].word != NULL && !equal_nocase(set->slots[at].word, word))
        at = (at + 1) % set->capacity;
    return &set->slots[at];
}

bool word_set_put(struct arena *arena, struct word_set *set, const char *word, void *value)
{
    if (2 * set->count >= set->capacity) {
        struct word_set old = *set;

        set->capacity = 4 * old.count + 8;
        set->slots = arena_alloc(arena, set->capacity * sizeof *set->slots);
        for (size_t i = 0; i < old.capacity; i++)
            if (old.slots[i].word != NULL)
                *slot_for(set, old.slots[i].word) = old.slots[i];
    }

    struct word_slot *slot = slot_for(set, word);
    if (slot->word != NULL)
        return false;
    *slot = (struct word_slot){word, value};
    set->count++;
    return true;
}

bool word_set_add(struct arena *arena, struct word_set *set, const char *word)
{
    return word_set_put(arena, set, word, NULL);
}

bool word_set_has(const struct word_set *set, const char *word)
{
    return set->count > 0 && slot_for(set, word)->word != NULL;
}

void *word_set_value(const struct word_set *set, const char *word)
{
    return set->count > 0 ? slot_for(set, word)->value : NULL;
}

struct word_set word_set_of(struct arena *arena, const struct strings *words)
{
    struct word_set set = {0};

    EACH (word, words)
        word_set_add(arena, &set, *word);
    return set;
}
