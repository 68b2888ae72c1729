#include "lda/maildir/count.h"

#include <stdlib.h>
#include <string.h>

struct counting {
    enum quota_kind kind;
    struct usage used;
    struct strings fresh; /* the names in new/ */
    bool is_sorted;
};

static bool size_in_name(const char *name, const char *mark, uint64_t *size)
{
    const char *found = strstr(name, mark);

    if (found == NULL)
        return false;

    struct bytes digits = bytes_of(found + strlen(mark));
    return bytes_take_number(&digits, size) && *size <= INT32_MAX;
}

static bool count_message(struct counting *counting, const struct tree *directory, const char *name,
                          struct outcome *why)
{
    struct stat status;
    uint64_t size;
    bool is_known = counting->kind == QUOTA_COUNT && size_in_name(name, ",W=", &size);

    if (!is_known && !size_in_name(name, ",S=", &size)) {
        if (!tree_examine(directory, name, &status, why))
            return false;
        if (status.st_nlink == 0)
            return true;
        size = (uint64_t)status.st_size;
    }
    counting->used = usage_sum(counting->used, (struct usage){size, 1});
    return true;
}

static int by_unique_part(const void *a, const void *b)
{
    const char *first = *(const char *const *)a, *second = *(const char *const *)b;
    size_t length = strcspn(first, ":"), other = strcspn(second, ":");

    if (length != other)
        return length < other ? -1 : 1;
    return memcmp(first, second, length);
}

/* The names are sorted only now, since a mailbox that nobody reads has all of them in new/. */
static bool was_in_new(struct counting *counting, const char *name)
{
    const struct strings *fresh = &counting->fresh;

    if (fresh->count == 0)
        return false;
    if (!counting->is_sorted)
        qsort(fresh->items, fresh->count, sizeof name, by_unique_part);
    counting->is_sorted = true;
    return bsearch(&name, fresh->items, fresh->count, sizeof name, by_unique_part) != NULL;
}

static bool count_in_new(void *context, const struct tree *directory, const char *name,
                         struct outcome *why)
{
    struct counting *counting = context;

    if (name[0] == '.')
        return true;
    strings_add(directory->arena, &counting->fresh, arena_string(directory->arena, name));
    return count_message(counting, directory, name, why);
}

static bool count_in_cur(void *counting, const struct tree *directory, const char *name,
                         struct outcome *why)
{
    if (name[0] == '.' || was_in_new(counting, name))
        return true;
    return count_message(counting, directory, name, why);
}

static bool count_directory(const struct tree *folder, const char *name, tree_visitor *count,
                            struct counting *counting, struct outcome *why)
{
    struct tree directory;

    if (!tree_enter(&directory, folder, name, TREE_EXISTING, why))
        return tree_was_no_directory(why);

    bool ok = tree_visit(&directory, count, counting, why);
    tree_close(&directory);
    return ok;
}

/* A reader moves messages from new/ to cur/ meanwhile. In this order none is missed. */
bool count_folder(const struct tree *folder, enum quota_kind kind, struct usage *used,
                  struct outcome *why)
{
    struct counting counting = {kind};
    struct arena scratch = {0};
    struct tree tree = *folder;

    tree.arena = &scratch;

    bool ok = count_directory(&tree, "new", count_in_new, &counting, why) &&
              count_directory(&tree, "cur", count_in_cur, &counting, why);
    arena_free(&scratch);
    *used = counting.used;
    return ok;
}
