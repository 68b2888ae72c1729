#include "lda/maildir/folders.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <wctype.h>

#include "lda/maildir/mutf7.h"
#include "mime/base/utf8.h"

/* For one component of a directory. */
struct search {
    const struct mailbox *mailbox;
    const char *above; /* the components so far, each with a slash after it */
    const char *wanted;
    const char *found;
};

static bool check_part(const struct tree *folder, const char *name, struct outcome *why)
{
    struct stat status;

    if (!tree_examine(folder, name, &status, why))
        return false;
    if (status.st_mode == 0 || S_ISDIR(status.st_mode))
        return true;
    errno = ENOTDIR;
    return FAIL_ERRNO(why, "cannot open %s", tree_path(folder, name));
}

/* A folder that we may not look at counts as existing, so that storing there defers. */
static bool probe(struct folder *folder, struct outcome *why)
{
    const struct mailbox *mailbox = folder->mailbox;
    struct tree top, tree;

    folder->exists = false;
    folder->obstacle = NULL;
    if (!tree_open(&top, mailbox->arena, mailbox->path, TREE_EXISTING, why)) {
        folder->exists = why->error != ENOENT;
        return !outcome_is_passing_fault(why);
    }

    bool is_usable = tree_enter(&tree, &top, folder->directory, TREE_EXISTING, why) &&
                     check_part(&tree, "tmp", why) && check_part(&tree, "new", why);
    tree_close(&tree);
    tree_close(&top);
    if (is_usable || !tree_was_no_directory(why))
        folder->exists = true;
    else if (why->error != ENOENT)
        folder->obstacle = arena_string(mailbox->arena, why->text);
    return is_usable || !outcome_is_passing_fault(why);
}

/* realpath(3) for a path whose last components may not exist yet. NULL if it cannot be had. */
static const char *real_path(struct arena *arena, const char *path)
{
    char real[PATH_MAX];

    if (realpath(path, real) != NULL)
        return arena_string(arena, real);
    if (errno != ENOENT || strlen(path) <= 1)
        return NULL;

    const char *above = real_path(arena, dirname(arena_string(arena, path)));
    if (above == NULL)
        return NULL;
    return arena_format(arena, "%s/%s", above, basename(arena_string(arena, path)));
}

/* The result is only a name. It is opened like any other, without following a link. */
static const char *alias_target(const struct folder *folder)
{
    const struct mailbox *mailbox = folder->mailbox;
    const char *top = real_path(mailbox->arena, mailbox->path);
    const char *target = real_path(mailbox->arena, folder_path(folder));

    if (top == NULL || target == NULL || !bytes_have_prefix(bytes_of(target), top))
        return NULL;
    target += strlen(top);
    if (target[0] == '\0')
        return mailbox->inbox;
    if (target[0] != '/')
        return NULL;
    target++;
    if (strcmp(target, mailbox->inbox) == 0)
        return mailbox->inbox;
    return naming_is_folder(mailbox->arena, &mailbox->naming, target) ? target : NULL;
}

bool folders_locate(struct folder *folder, bool follows_aliases, struct outcome *why)
{
    if (!probe(folder, why))
        return false;
    if (folder->obstacle == NULL || !follows_aliases)
        return true;

    const char *target = alias_target(folder);
    if (target == NULL)
        return true;
    folder->directory = target;
    return probe(folder, why);
}

/* Loading the locale reads files, so it waits for the first name outside ASCII. */
static wint_t lower_case_of(int32_t code)
{
    static locale_t unicode;

    if (code < 0x80)
        return towlower((wint_t)code);
    if (unicode == NULL)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    if (unicode == NULL)
        return (wint_t)code;
    return towlower_l((wint_t)code, unicode);
}

static bool same_name_nocase(const struct mailbox *mailbox, const char *a, const char *b)
{
    if (mailbox->naming.encoding == FOLDERS_IN_MUTF7) {
        a = mutf7_decode(mailbox->arena, a);
        b = mutf7_decode(mailbox->arena, b);
    }

    struct bytes first = bytes_of(a), second = bytes_of(b);
    while (first.length > 0 && second.length > 0)
        if (lower_case_of(utf8_take(&first)) != lower_case_of(utf8_take(&second)))
            return false;
    return first.length == second.length;
}

/* Of several spellings, the first in the order of bytes wins, whatever order the disk has. */
static bool consider(void *context, const struct tree *tree, const char *name, struct outcome *why)
{
    struct search *search = context;
    const struct mailbox *mailbox = search->mailbox;
    struct stat status;

    if (!same_name_nocase(mailbox, name, search->wanted))
        return true;
    if (search->found != NULL && strcmp(search->found, name) < 0)
        return true;
    if (!naming_is_folder(tree->arena, &mailbox->naming,
                          arena_format(tree->arena, "%s%s", search->above, name)))
        return true;
    if (!tree_examine(tree, name, &status, why))
        return false;
    if (S_ISDIR(status.st_mode) || S_ISLNK(status.st_mode))
        search->found = arena_string(tree->arena, name);
    return true;
}

static bool search_level(const struct tree *top, struct search *search, struct outcome *why)
{
    struct tree tree;
    bool ok = true;

    if (!tree_enter(&tree, top, search->above, TREE_EXISTING, why))
        return tree_was_no_directory(why);
    if (!tree_has(&tree, search->wanted))
        ok = tree_visit(&tree, consider, search, why);
    tree_close(&tree);
    return ok;
}

bool folders_match_case(const struct mailbox *mailbox, const char **directory, struct outcome *why)
{
    struct strings components = strings_split(mailbox->arena, *directory, "/");
    struct text above = text_new(mailbox->arena);
    struct tree top;
    bool ok = true;

    if (!tree_open(&top, mailbox->arena, mailbox->path, TREE_EXISTING, why))
        return why->error == ENOENT;
    for (size_t i = 0; ok && i < components.count; i++) {
        struct search search = {mailbox, above.data, components.items[i]};

        ok = search_level(&top, &search, why);
        if (search.found != NULL)
            components.items[i] = search.found;
        text_format(&above, "%s/", components.items[i]);
    }
    tree_close(&top);
    *directory = strings_join(mailbox->arena, &components, "/");
    return ok;
}

bool folders_have(struct arena *arena, const char *mailbox, const char *directory, bool *exists,
                  struct outcome *why)
{
    struct stat status;
    struct tree top;

    *exists = false;
    if (!tree_open(&top, arena, mailbox, TREE_EXISTING, why))
        return !outcome_is_passing_fault(why);

    bool ok = tree_examine(&top, directory, &status, why);
    tree_close(&top);
    *exists = S_ISDIR(status.st_mode);
    return ok;
}
