#include "lda/delivery/user_file.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "lda/config/mailbox_path.h"
#include "lda/limits.h"
#include "lda/maildir/folders.h"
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

static bool resolve(struct arena *arena, const char *path, const char **real, struct outcome *why)
{
    *real = realpath(path, arena_alloc(arena, PATH_MAX));
    return *real != NULL || FAIL_ERRNO(why, "cannot open %s", path);
}

/* *rest is what follows the folder in a path without links, or NULL if that is not inside it. */
static bool find_inside(struct arena *arena, const char *folder, const char *path,
                        const char **rest, struct outcome *why)
{
    const char *real;

    *rest = NULL;
    if (folder == NULL)
        return true;
    if (!resolve(arena, folder, &real, why))
        return !outcome_is_passing_fault(why);
    if (strncmp(path, real, strlen(real)) == 0 && path[strlen(real)] == '/')
        *rest = path + strlen(real);
    return true;
}

/* Whether a path names mail, or Dovecot's list of it. */
static bool is_mail(const char *path)
{
    return strstr(path, "/cur/") != NULL || strstr(path, "/new/") != NULL ||
           strstr(path, "/tmp/") != NULL || strstr(path, "/dovecot") != NULL;
}

/* Whatever an entry calls its home or its store, a mailbox that mailbox.path gives another is
 * theirs. */
static bool check_not_anothers(const struct delivery *delivery, const char *path,
                               struct outcome *why)
{
    const struct config *config = delivery->config;
    struct arena *arena = delivery->arena;
    struct mailbox_layout layout = mailbox_path_layout(arena, config->mailbox.path);
    const char *own, *in_common, *in_own, *store, *real;
    bool is_mailbox;

    if (!mailbox_path_expand(arena, layout.own, delivery->recipient.entry, config->site.hostname,
                             &own, why))
        own = NULL;
    if (!find_inside(arena, layout.common, path, &in_common, why) ||
        !find_inside(arena, own, path, &in_own, why))
        return false;
    if (in_common == NULL || in_own != NULL)
        return true;

    struct strings names = strings_split(arena, in_common, "/");
    names.count = MIN(names.count, layout.depth);

    const char *maildir = arena_format(arena, "%s/%s%s", layout.common,
                                       strings_join(arena, &names, "/"), layout.rest);
    /* An entry that was renamed keeps its old mailbox as its store, with its script or text. */
    if (delivery->recipient.mailbox != NULL && !is_mail(in_common) &&
        resolve(arena, delivery->recipient.mailbox, &store, why) &&
        resolve(arena, maildir, &real, why) && strcmp(store, real) == 0)
        return true;
    return folders_have(arena, maildir, "cur", &is_mailbox, why) &&
           (!is_mailbox || FAIL_SETTING(why, "%s belongs to another recipient", path));
}

/* A shared account can read the site's secrets, and other files that root keeps for its group. */
static bool check_not_private(const struct delivery *delivery, const struct user_text *setting,
                              const char *path, int fd, struct outcome *why)
{
    const struct config *config = delivery->config;
    const char *const secrets[] = {config->directory.password_file,
                                   config->outbound.srs_secret_file, config->news.password_file};
    const char *mailbox = delivery->recipient.mailbox, *in_mailbox;
    struct stat file, secret;
    bool is_in_maildir = false;

    if (fstat(fd, &file) != 0)
        return FAIL_ERRNO(why, "cannot examine %s", path);
    EACH_ROW (name, secrets)
        if (*name != NULL && stat(*name, &secret) == 0 && secret.st_dev == file.st_dev &&
            secret.st_ino == file.st_ino)
            return FAIL_SETTING(why, "%s is one of the site's secrets", path);
    if ((file.st_mode & S_IROTH) || file.st_uid != 0 || setting->within != NULL)
        return true;
    return find_inside(delivery->arena, mailbox, path, &in_mailbox, why) &&
           (in_mailbox == NULL ||
            folders_have(delivery->arena, mailbox, "cur", &is_in_maildir, why)) &&
           (is_in_maildir || FAIL_SETTING(why, "%s is private to root and its group", path));
}

/* Opens the file if it is inside one of the folders. Otherwise *fd stays as it is. */
static bool open_inside(struct arena *arena, const struct strings *folders, const char *path,
                        int *fd, struct outcome *why)
{
    const char *rest;

    EACH (folder, folders) {
        if (!find_inside(arena, *folder, path, &rest, why))
            return false;
        if (rest != NULL)
            return open_beneath(arena, *folder, rest, fd, why);
    }
    return true;
}

/* Links are resolved first and then refused, so that one swapped in meanwhile leads nowhere. */
static bool open_for_user(const struct delivery *delivery, const struct user_text *setting, int *fd,
                          struct outcome *why)
{
    struct arena *arena = delivery->arena;
    struct strings by_site = {&(const char *){setting->root_may_follow ? setting->within : NULL},
                              1};
    struct strings by_entry = {0};
    const char *path;

    if (geteuid() == 0 && !setting->root_may_follow)
        return FAIL_SETTING(why, "root does not follow a path from the directory");
    if (!resolve(arena, setting->path, &path, why) ||
        !open_inside(arena, &delivery->config->site.text_folders, path, fd, why))
        return false;
    if (*fd >= 0)
        return true;
    if (geteuid() != 0 &&
        !entry_strings(arena, delivery->recipient.entry, "homeDirectory", &by_entry, why))
        return false;
    strings_add(arena, &by_entry, delivery->recipient.mailbox);
    strings_add(arena, &by_entry, setting->within);
    return open_inside(arena, &by_site, path, fd, why) &&
           (*fd >= 0 || (check_not_anothers(delivery, path, why) &&
                         open_inside(arena, &by_entry, path, fd, why))) &&
           (*fd >= 0 ||
            FAIL_SETTING(why, "%s is outside the user's home, Maildir and site.text_folders",
                         setting->path)) &&
           check_not_private(delivery, setting, path, *fd, why);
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

    bool ok = setting->from_site ? (fd = open(path, O_RDONLY | O_CLOEXEC)) >= 0 ||
                                       FAIL_ERRNO(why, "cannot open %s", path)
                                 : open_for_user(delivery, setting, &fd, why);
    ok = ok && file_read(fd, LIMIT_TEXT_FILE, path, &content, why);
    file_drop(&fd);
    *text = text_bytes(&content);
    return ok;
}
