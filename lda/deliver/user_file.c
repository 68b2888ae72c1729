#include "lda/deliver/user_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/limits.h"
#include "lda/system/file.h"

static bool open_beneath(struct arena *arena, const char *root, const char *relative, int *fd,
                         struct outcome *why)
{
    struct strings names = strings_split(arena, relative, "/");
    struct tree tree;
    bool ok = tree_open(&tree, arena, root, TREE_EXISTING, why);

    for (size_t i = 0; ok && i + 1 < names.count; i++) {
        struct tree parent = tree;

        ok = tree_enter(&tree, &parent, names.items[i], TREE_EXISTING, why);
        tree_close(&parent);
    }
    ok = ok && tree_open_file(&tree, names.count > 0 ? names.items[names.count - 1] : ".", O_RDONLY,
                              fd, why);
    tree_close(&tree);
    return ok;
}

static const char *without_links(struct arena *arena, const char *path)
{
    return realpath(path, arena_alloc(arena, PATH_MAX));
}

/* Links are resolved first and then refused, so that one swapped in meanwhile leads nowhere. */
static bool open_for_user(const struct delivery *delivery, const struct user_text *setting, int *fd,
                          struct outcome *why)
{
    const struct recipient *recipient = &delivery->recipient;
    struct arena *arena = delivery->arena;
    struct strings roots = {0};

    errno = EACCES;
    if (geteuid() == 0 && !setting->root_may_follow)
        return FAIL_SETTING(why, "root does not follow a path from the directory");

    const char *path = without_links(arena, setting->path);
    if (path == NULL)
        return FAIL_ERRNO(why, "cannot open %s", setting->path);
    if (geteuid() != 0 && !entry_strings(arena, recipient->entry, "homeDirectory", &roots, why))
        return false;
    strings_add(arena, &roots, recipient->mailbox);
    strings_add(arena, &roots, setting->within);
    EACH (folder, &delivery->config->site.text_folders)
        strings_add(arena, &roots, *folder);
    EACH (root, &roots) {
        const char *real = *root != NULL ? without_links(arena, *root) : NULL;

        if (real != NULL && strncmp(path, real, strlen(real)) == 0 && path[strlen(real)] == '/')
            return open_beneath(arena, real, path + strlen(real), fd, why);
    }
    errno = EACCES;
    return FAIL_SETTING(why, "%s is outside the user's home, Maildir and site.text_folders",
                        setting->path);
}

bool user_file_read(const struct delivery *delivery, const struct user_text *setting,
                    struct bytes *text, struct outcome *why)
{
    struct text content = text_new(delivery->arena);
    const char *path = setting->path;
    int fd = -1;

    *text = bytes_of(setting->text);
    if (path == NULL)
        return true;

    bool opened = setting->from_site ? (fd = open(path, O_RDONLY | O_CLOEXEC)) >= 0 ||
                                           FAIL_ERRNO(why, "cannot open %s", path)
                                     : open_for_user(delivery, setting, &fd, why);
    if (!opened)
        return false;

    bool ok = file_read(fd, LIMIT_TEXT_FILE, path, &content, why);
    file_drop(&fd);
    *text = text_bytes(&content);
    errno = 0;
    return ok;
}
