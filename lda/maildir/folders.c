#include "lda/maildir/folders.h"

#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <string.h>
#include <wctype.h>

#include "lda/limits.h"
#include "lda/maildir/dotlock.h"
#include "lda/maildir/folder_name.h"
#include "lda/maildir/tmp.h"
#include "mime/base/utf8.h"

struct search {
    locale_t unicode;
    const char *exact; /* the directory that the name itself would have */
    const char *found;
};

static bool same_but_for_case(struct arena *arena, locale_t unicode, const char *a, const char *b)
{
    struct bytes first = bytes_of(folder_name(arena, a)), second = bytes_of(folder_name(arena, b));

    while (first.length > 0 && second.length > 0)
        if (towlower_l((wint_t)utf8_take(&first), unicode) !=
            towlower_l((wint_t)utf8_take(&second), unicode))
            return false;
    return first.length == second.length;
}

static bool consider(void *context, const struct tree *mailbox, const char *name,
                     struct outcome *why)
{
    struct search *search = context;
    struct stat status;

    if (name[0] != '.' || (search->found != NULL && strcmp(name, search->exact) != 0) ||
        !same_but_for_case(mailbox->arena, search->unicode, name, search->exact))
        return true;
    if (!tree_examine(mailbox, name, &status, why))
        return false;
    if (S_ISDIR(status.st_mode))
        search->found = arena_string(mailbox->arena, name);
    return true;
}

bool folders_find(struct arena *arena, const char *mailbox, const char *name,
                  const char **directory, struct outcome *why)
{
    struct search search = {0};
    struct tree root;

    *directory = NULL;
    if (!folder_directory(arena, name, &search.exact, why))
        return false;
    if (!tree_open(&root, arena, mailbox, TREE_EXISTING, why))
        return why->error == ENOENT;
    search.unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    if (search.unicode == NULL)
        search.unicode = newlocale(LC_CTYPE_MASK, "C", NULL);

    bool ok = search.unicode != NULL ? tree_visit(&root, consider, &search, why)
                                     : FAIL_ERRNO(why, "cannot load a locale");
    if (search.unicode != NULL)
        freelocale(search.unicode);
    tree_close(&root);
    *directory = search.found;
    return ok;
}

bool folders_have(struct arena *arena, const char *mailbox, const char *directory, bool *exists,
                  struct outcome *why)
{
    struct stat status = {0};
    struct tree root;
    bool ok = tree_open(&root, arena, mailbox, TREE_EXISTING, why)
                  ? tree_examine(&root, directory, &status, why)
                  : !outcome_is_passing_fault(why);

    tree_close(&root);
    *exists = S_ISDIR(status.st_mode);
    return ok;
}

static bool add_subscription(const struct tree *mailbox, const char *directory, struct outcome *why)
{
    static const char version_2[] = "V\t2\n\n";
    struct text content = text_new(mailbox->arena);
    char *name = arena_string(mailbox->arena, directory + 1);
    struct bytes line;

    if (!tree_read_file(mailbox, "subscriptions", LIMIT_TEXT_FILE, &content, NULL, why))
        return false;
    if (content.length == 0)
        text_add(&content, version_2);
    /* Version 2 parts the levels of a name with tabs. */
    if (bytes_have_prefix_nocase(text_bytes(&content), version_2))
        for (char *dot = name; (dot = strchr(dot, '.')) != NULL;)
            *dot = '\t';
    for (struct bytes rest = text_bytes(&content); bytes_cut(&rest, '\n', &line);)
        if (line.length == strlen(name) && memcmp(line.data, name, line.length) == 0)
            return true;
    text_format(&content, "%s%s\n", content.data[content.length - 1] != '\n' ? "\n" : "", name);
    return tmp_replace_file(mailbox, "subscriptions", text_bytes(&content), 0, why);
}

bool folders_subscribe(const struct tree *mailbox, const char *directory, struct outcome *why)
{
    if (!dotlock_take(mailbox, "subscriptions.lock", why))
        return false;

    bool ok = add_subscription(mailbox, directory, why);
    dotlock_release(mailbox, "subscriptions.lock");
    return ok;
}
