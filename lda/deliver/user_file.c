#include "lda/deliver/user_file.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "lda/config/mailbox_path.h"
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

static bool open_for_user(const struct delivery *delivery, const char *path, int *fd,
                          struct outcome *why)
{
    const struct recipient *recipient = &delivery->recipient;
    struct strings roots = {0};

    if (geteuid() == 0)
        return FAIL_SETTING(why, "root does not follow a path from the directory");
    if (!mailbox_path_check(path, why) ||
        !entry_strings(delivery->arena, recipient->entry, "homeDirectory", &roots, why))
        return false;
    if (recipient->mailbox != NULL)
        strings_add(delivery->arena, &roots, recipient->mailbox);
    EACH (folder, &delivery->config->site.text_folders)
        strings_add(delivery->arena, &roots, *folder);
    EACH (root, &roots) {
        size_t length = strlen(*root);

        while (length > 0 && (*root)[length - 1] == '/')
            length--;
        if (length > 0 && strncmp(path, *root, length) == 0 && path[length] == '/')
            return open_beneath(delivery->arena, *root, path + length, fd, why);
    }
    return FAIL_SETTING(why, "%s is outside the user's home, Maildir and site.text_folders", path);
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
                                     : open_for_user(delivery, path, &fd, why);
    bool ok = opened && file_read(fd, LIMIT_TEXT_FILE, path, &content, why);
    file_drop(&fd);
    *text = text_bytes(&content);
    return ok;
}
