#include "lda/commands/check/case_twins.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/maildir/tree.h"

enum { WORTH_KEEPING = 100 };

struct listing {
    const char *path;
    struct strings capitalized; /* the names that are not all in lower case, sorted without case */
    size_t size;
};

struct hunt {
    struct case_twins *twins;
    struct arena *arena;
    struct strings components;
    const char *path;
    const char *cur;
};

static int by_name_nocase(const void *a, const void *b)
{
    return strcasecmp(*(const char *const *)a, *(const char *const *)b);
}

static bool note_name(void *context, const struct tree *tree, const char *name, struct outcome *why)
{
    struct listing *listing = context;

    (void)why;
    listing->size++;
    if (strpbrk(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != NULL)
        strings_add(tree->arena, &listing->capitalized, arena_string(tree->arena, name));
    return true;
}

static struct strings capitalized_in(const struct hunt *hunt, const char *path)
{
    struct listing listing = {path};
    struct strings *names = &listing.capitalized;
    struct outcome ignored;
    struct tree tree;

    EACH (kept, hunt->twins)
        if (strcmp(kept->path, path) == 0)
            return kept->capitalized;
    if (tree_open(&tree, hunt->arena, path, TREE_EXISTING, &ignored))
        tree_visit(&tree, note_name, &listing, &ignored);
    tree_close(&tree);
    if (names->count > 1)
        qsort(names->items, names->count, sizeof *names->items, by_name_nocase);
    if (listing.size >= WORTH_KEEPING) {
        struct arena *lasting = hunt->twins->arena;
        struct listing *kept = PUSH(lasting, hunt->twins);

        kept->path = arena_string(lasting, path);
        EACH (name, names)
            strings_add(lasting, &kept->capitalized, arena_string(lasting, *name));
    }
    return *names;
}

static struct strings spellings_of(const struct hunt *hunt, const char *directory, const char *name)
{
    struct strings names = capitalized_in(hunt, directory), spellings = {0};
    size_t low = 0, high = names.count;

    strings_add(hunt->arena, &spellings, lower_case(hunt->arena, name));
    while (low < high) {
        size_t middle = (low + high) / 2;

        if (strcasecmp(names.items[middle], name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < names.count && equal_nocase(names.items[low], name); low++)
        strings_add(hunt->arena, &spellings, names.items[low]);
    if (spellings.count == 1 && strcmp(spellings.items[0], name) != 0)
        strings_add(hunt->arena, &spellings, name);
    return spellings;
}

/* A link, or a file system that ignores case, makes two spellings one directory. */
static bool is_same_directory(const char *a, const char *b)
{
    struct stat first, second;

    if (stat(a, &first) != 0 || stat(b, &second) != 0)
        return false;
    return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* "above" ends in a slash, and spells the first "depth" components. */
static const char *find_below(const struct hunt *hunt, const char *above, size_t depth)
{
    struct strings spellings = spellings_of(hunt, above, hunt->components.items[depth]);

    EACH (spelling, &spellings) {
        const char *path = arena_format(hunt->arena, "%s%s", above, *spelling), *twin = NULL;

        if (access(path, F_OK) != 0)
            continue;
        if (depth + 1 < hunt->components.count)
            twin = find_below(hunt, arena_format(hunt->arena, "%s/", path), depth + 1);
        else if (access(arena_format(hunt->arena, "%s/%s", path, hunt->cur), F_OK) == 0)
            twin = path;
        if (twin != NULL && !is_same_directory(twin, hunt->path))
            return twin;
    }
    return NULL;
}

const char *case_twins_find(struct case_twins *twins, struct arena *scratch, const char *path,
                            const char *cur)
{
    struct hunt hunt = {twins, scratch, strings_split(scratch, path, "/"), path, cur};

    if (hunt.components.count == 0)
        return NULL;
    return find_below(&hunt, path[0] == '/' ? "/" : "./", 0);
}
