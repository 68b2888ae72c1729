#include "lda/delivery/user_file.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "lda/config/mailbox_path.h"
#include "lda/delivery/recipient_mailbox.h"
#include "lda/limits.h"
#include "lda/maildir/folders.h"
#include "lda/system/file.h"
#include "lda/system/path.h"

/* Follows no link below "root". */
static bool open_beneath(struct arena *arena, const char *root, const char *relative, int *fd,
                         struct outcome *why)
{
    struct strings names = strings_split(arena, relative, "/");
    const char *file = ".";
    struct tree tree;

    if (names.count > 0)
        file = names.items[--names.count];
    if (!tree_open(&tree, arena, root, TREE_EXISTING, why))
        return false;
    EACH (name, &names) {
        struct tree parent = tree;
        bool entered = tree_enter(&tree, &parent, *name, TREE_EXISTING, why);

        tree_close(&parent);
        if (!entered)
            return false;
    }

    bool ok = tree_open_file(&tree, file, O_RDONLY, fd, why);
    tree_close(&tree);
    return ok;
}

static bool resolve(struct arena *arena, const char *path, const char **real, struct outcome *why)
{
    *real = realpath(path, arena_alloc(arena, PATH_MAX));
    return *real != NULL || FAIL_ERRNO(why, "cannot open %s", path);
}

/* If "path", which has no links, is inside the folder, *rest is the part below it. Else NULL. */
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

/* An entry that was renamed keeps its old mailbox as its store, with its script or text. */
static bool is_own_store(const struct delivery *delivery, const char *maildir)
{
    const char *store, *real;
    struct outcome ignored;

    return delivery->recipient.mailbox != NULL &&
           resolve(delivery->arena, delivery->recipient.mailbox, &store, &ignored) &&
           resolve(delivery->arena, maildir, &real, &ignored) && strcmp(store, real) == 0;
}

/* Refuses a file in a mailbox that mailbox.path gives to somebody else, whatever this entry says.
 */
static bool check_not_anothers(const struct delivery *delivery, const char *path,
                               struct outcome *why)
{
    const struct config *config = delivery->config;
    struct arena *arena = delivery->arena;
    struct mailbox_layout layout = mailbox_path_layout(arena, config->mailbox.path);
    const char *own, *in_common, *in_own;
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
    if (!is_mail(in_common) && is_own_store(delivery, maildir))
        return true;
    if (!folders_have(arena, maildir, "cur", &is_mailbox, why))
        return false;
    return !is_mailbox || FAIL_SETTING(why, "%s belongs to another recipient", path);
}

static bool is_site_secret(const struct config *config, const struct stat *file)
{
    const char *const secrets[] = {config->directory.password_file, config->directory.keytab,
                                   config->directory.key_file, config->outbound.srs_secret_file,
                                   config->news.password_file};
    struct stat secret;

    EACH_ROW (name, secrets) {
        if (*name == NULL || stat(*name, &secret) != 0)
            continue;
        if (secret.st_dev == file->st_dev && secret.st_ino == file->st_ino)
            return true;
    }
    return false;
}

static bool check_owner(const struct delivery *delivery, const struct user_text *setting,
                        const struct stat *file, struct outcome *why)
{
    const char *directory = setting->within;

    if (directory == NULL)
        directory = dirname(arena_string(delivery->arena, setting->path));

    const struct owners *owners = recipient_owners(delivery, directory);
    return owners_include(owners, file->st_uid) ||
           owners_check(delivery->arena, setting->path, file, owners, why);
}

/* A shared account can read the site's secrets, and other files that root keeps for its group. */
static bool check_not_private(const struct delivery *delivery, const struct user_text *setting,
                              const char *path, const struct stat *file, struct outcome *why)
{
    const char *mailbox = delivery->recipient.mailbox, *in_mailbox;
    bool is_in_maildir = false;

    if (is_site_secret(delivery->config, file))
        return FAIL_SETTING(why, "%s is one of the site's secrets", path);

    bool is_roots_alone = file->st_uid == 0 && !(file->st_mode & S_IROTH);
    bool site_chose_it = setting->within != NULL;
    if (!is_roots_alone || site_chose_it)
        return true;
    if (!find_inside(delivery->arena, mailbox, path, &in_mailbox, why))
        return false;
    if (in_mailbox != NULL && !folders_have(delivery->arena, mailbox, "cur", &is_in_maildir, why))
        return false;
    return is_in_maildir || FAIL_SETTING(why, "%s is private to root and its group", path);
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

/* Where a template's file may be: below "within", or where only root's links lead from there. */
static struct strings template_folders(struct arena *arena, const struct user_text *setting)
{
    char folder[PATH_MAX], link[PATH_MAX];
    struct strings folders = {0};
    struct outcome ignored;
    struct stat status;
    const char *real;
    bool is_moved = false;

    if (setting->within == NULL)
        return folders;
    strings_add(arena, &folders, setting->within);

    const char *below = setting->path + strlen(setting->within), *name = strrchr(below, '/');
    if (name == NULL || name == below || !resolve(arena, setting->within, &real, &ignored))
        return folders;
    if (snprintf(folder, PATH_MAX, "%s/%.*s", real, (int)(name - below), below) >= PATH_MAX)
        return folders;
    for (int links = 0; links < PATH_LINK_LIMIT && path_replace_link(folder, link, &status);
         links++) {
        if (status.st_uid != 0 || status.st_nlink != 1)
            return folders;
        is_moved = true;
    }
    if (is_moved && link[0] == '\0')
        strings_add(arena, &folders, arena_string(arena, folder));
    return folders;
}

/* The folders that the entry itself gives: its home, its Maildir and that of the site's template.
 */
static struct strings own_folders(const struct delivery *delivery, const struct user_text *setting)
{
    const struct config *config = delivery->config;
    struct arena *arena = delivery->arena;
    struct strings folders = {0}, of_template = template_folders(arena, setting);
    struct outcome no_home;
    const char *home;

    if (geteuid() != 0 &&
        mailbox_path_expand(arena, config->mailbox.home, delivery->recipient.entry,
                            config->site.hostname, &home, &no_home))
        strings_add(arena, &folders, home);
    strings_add(arena, &folders, delivery->recipient.mailbox);
    strings_add_all(arena, &folders, &of_template);
    return folders;
}

static bool open_as_own(const struct delivery *delivery, const struct user_text *setting,
                        const char *path, int *fd, struct outcome *why)
{
    struct strings folders = own_folders(delivery, setting);

    if (!check_not_anothers(delivery, path, why))
        return false;
    if (!open_inside(delivery->arena, &folders, path, fd, why))
        return false;
    if (*fd < 0)
        return FAIL_SETTING(why, "%s is outside the user's home, Maildir and site.text_folders",
                            setting->path);
    return true;
}

/* The path is resolved and then opened without following links, so a swapped link leads nowhere. */
static bool open_for_user(const struct delivery *delivery, const struct user_text *setting, int *fd,
                          struct outcome *why)
{
    struct arena *arena = delivery->arena;
    const char *path;

    if (geteuid() == 0 && !setting->root_may_follow)
        return FAIL_SETTING(why, "root does not follow a path from the directory");
    if (!resolve(arena, setting->path, &path, why))
        return false;
    if (!open_inside(arena, &delivery->config->site.text_folders, path, fd, why))
        return false;

    bool is_shared = *fd >= 0;
    if (!is_shared && setting->root_may_follow) {
        struct strings folders = template_folders(arena, setting);

        if (!open_inside(arena, &folders, path, fd, why))
            return false;
    }
    if (*fd < 0 && !open_as_own(delivery, setting, path, fd, why))
        return false;

    struct stat file;
    if (fstat(*fd, &file) != 0)
        return FAIL_ERRNO(why, "cannot examine %s", path);
    if (!check_not_private(delivery, setting, path, &file, why))
        return false;
    /* Anybody may supply a text in site.text_folders, but not another's script. */
    return (is_shared && setting->within == NULL) || check_owner(delivery, setting, &file, why);
}

static bool open_text(const struct delivery *delivery, const struct user_text *setting, int *fd,
                      struct outcome *why)
{
    if (!setting->from_site)
        return open_for_user(delivery, setting, fd, why);
    *fd = open(setting->path, O_RDONLY | O_CLOEXEC);
    return *fd >= 0 || FAIL_ERRNO(why, "cannot open %s", setting->path);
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

    bool ok = open_text(delivery, setting, &fd, why) &&
              file_read(fd, LIMIT_TEXT_FILE, path, &content, why);
    file_drop(&fd);
    *text = text_bytes(&content);
    return ok;
}
