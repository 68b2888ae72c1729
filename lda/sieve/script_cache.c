#include "lda/sieve/script_cache.h"

#include <string.h>

struct cached {
    struct cached *next;
    struct arena arena; /* holds the entry too */
    struct sieve_source source;
    struct script script;
    bool compiles;
    struct outcome error;
    bool is_replaced;
};

static struct cached *cache;

static struct cached *find(const struct language *language, struct sieve_source source)
{
    for (struct cached *entry = cache; entry != NULL; entry = entry->next) {
        if (entry->is_replaced || strcmp(entry->source.name, source.name) != 0)
            continue;
        if (entry->script.language == language && strcmp(entry->source.text, source.text) == 0)
            return entry;
        entry->is_replaced = true;
    }
    return NULL;
}

bool script_cache_compile(struct arena *arena, const struct language *language,
                          struct sieve_source source, const struct script **script,
                          struct outcome *why)
{
    if (!source.from_site) {
        struct script *own = arena_alloc(arena, sizeof *own);

        *script = own;
        return script_compile(arena, language, source, own, why);
    }

    struct cached *entry = find(language, source);
    if (entry == NULL) {
        struct arena first = {0};

        entry = arena_alloc(&first, sizeof *entry);
        *entry = (struct cached){.next = cache, .arena = first};
        entry->source = (struct sieve_source){arena_string(&entry->arena, source.name),
                                              arena_string(&entry->arena, source.text), true};
        entry->compiles =
            script_compile(&entry->arena, language, source, &entry->script, &entry->error);
        entry->is_replaced = !entry->compiles && outcome_is_passing_fault(&entry->error);
        cache = entry;
    }
    *script = &entry->script;
    if (!entry->compiles)
        *why = entry->error;
    return entry->compiles;
}

void script_cache_tidy(void)
{
    for (struct cached **link = &cache; *link != NULL;) {
        struct arena arena = (*link)->arena;

        if (!(*link)->is_replaced) {
            link = &(*link)->next;
            continue;
        }
        *link = (*link)->next;
        arena_free(&arena);
    }
}
