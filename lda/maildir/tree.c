#include "lda/maildir/tree.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <unistd.h>

#include "lda/system/file.h"
#include "lda/system/path.h"

enum { DIRECTORY = O_RDONLY | O_DIRECTORY | O_CLOEXEC };

const char *tree_path(const struct tree *tree, const char *name)
{
    return arena_format(tree->arena, "%s/%s", tree->path, name);
}

static bool make_directory(const struct tree *parent, const char *name, struct outcome *why)
{
    if (mkdirat(parent->fd, name, 0700) != 0 && errno != EEXIST)
        return FAIL_ERRNO(why, "cannot create %s", tree_path(parent, name));
    return file_sync(parent->fd, parent->path, why);
}

bool tree_enter(struct tree *tree, const struct tree *parent, const char *name, enum tree_mode mode,
                struct outcome *why)
{
    *tree = (struct tree){parent->arena, tree_path(parent, name), -1};
    tree->fd = openat(parent->fd, name, DIRECTORY | O_NOFOLLOW);
    if (tree->fd < 0 && errno == ENOENT && mode == TREE_CREATE) {
        if (!make_directory(parent, name, why))
            return false;
        tree->fd = openat(parent->fd, name, DIRECTORY | O_NOFOLLOW);
    }
    return tree->fd >= 0 || FAIL_ERRNO(why, "cannot open %s", tree->path);
}

bool tree_open(struct tree *tree, struct arena *arena, const char *path, enum tree_mode mode,
               struct outcome *why)
{
    struct tree parent;

    *tree = (struct tree){arena, path, path_open_directory(path)};
    if (tree->fd >= 0)
        return true;
    if (errno == ELOOP)
        return FAIL_SETTING(why,
                            "%s leads through a symbolic link that is a loop, or that a user made "
                            "to another's directory",
                            path);

    const char *above =
        errno == ENOENT && mode == TREE_CREATE ? dirname(arena_string(arena, path)) : path;
    if (strcmp(above, path) == 0)
        return FAIL_ERRNO(why, "cannot open %s", path);

    bool ok = tree_open(&parent, arena, above, mode, why) &&
              tree_enter(tree, &parent, basename(arena_string(arena, path)), mode, why);
    tree_close(&parent);
    return ok;
}

bool tree_check_writable(struct arena *arena, const char *path, struct outcome *why)
{
    struct tree tree;

    if (!tree_open(&tree, arena, path, TREE_EXISTING, why))
        return why->error == ENOENT && strlen(path) > 1 &&
               tree_check_writable(arena, dirname(arena_string(arena, path)), why);

    bool ok = faccessat(tree.fd, ".", W_OK, AT_EACCESS) == 0 ||
              FAIL_ERRNO(why, "user %u cannot write in %s", geteuid(), path);
    tree_close(&tree);
    return ok;
}

void tree_close(struct tree *tree)
{
    file_drop(&tree->fd);
}

/* Noting the access would be one more write for each delivery. Only the owner may prevent it. */
static int open_for_listing(const struct tree *tree)
{
    int fd = openat(tree->fd, ".", DIRECTORY | O_NOATIME);

    return fd < 0 && errno == EPERM ? openat(tree->fd, ".", DIRECTORY) : fd;
}

bool tree_visit(const struct tree *tree, tree_visitor *visit, void *context, struct outcome *why)
{
    int fd = open_for_listing(tree);
    DIR *stream = fd >= 0 ? fdopendir(fd) : NULL;
    const struct dirent *item;
    bool ok = true;

    if (stream == NULL) {
        file_drop(&fd);
        return FAIL_ERRNO(why, "cannot list %s", tree->path);
    }
    while (ok && (errno = 0, item = readdir(stream)) != NULL)
        if (strcmp(item->d_name, ".") != 0 && strcmp(item->d_name, "..") != 0)
            ok = visit(context, tree, item->d_name, why);
    ok = ok && (errno == 0 || FAIL_ERRNO(why, "cannot list %s", tree->path));
    closedir(stream);
    return ok;
}

/* Whether a file with a second link cannot be one that a user has linked to from elsewhere. */
static bool is_in_its_place(const struct stat *file, const struct stat *folder)
{
    return file->st_uid == folder->st_uid || (file->st_mode & S_IROTH) ||
           (folder->st_uid == 0 && !(folder->st_mode & (S_IWGRP | S_IWOTH)));
}

static bool check_file(const struct tree *tree, int fd, int flags, const char *path,
                       struct outcome *why)
{
    struct stat file, folder;

    if (fstat(fd, &file) != 0 || (file.st_nlink > 1 && fstat(tree->fd, &folder) != 0))
        return FAIL_ERRNO(why, "cannot examine %s", path);
    if (!S_ISREG(file.st_mode))
        return FAIL_SETTING(why, "%s is not a regular file", path);
    return file.st_nlink <= 1 ||
           ((flags & O_ACCMODE) == O_RDONLY && is_in_its_place(&file, &folder)) ||
           FAIL_SETTING(why, "%s has several hard links", path);
}

bool tree_open_file(const struct tree *tree, const char *name, int flags, int *fd,
                    struct outcome *why)
{
    *fd = openat(tree->fd, name, flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0600);
    if (*fd < 0)
        return FAIL_ERRNO(why, "cannot %s %s", flags & O_CREAT ? "create" : "open",
                          tree_path(tree, name));
    if ((flags & O_EXCL) || check_file(tree, *fd, flags, tree_path(tree, name), why))
        return true;
    file_drop(fd);
    return false;
}

bool tree_examine(const struct tree *tree, const char *name, struct stat *status,
                  struct outcome *why)
{
    *status = (struct stat){0};
    return fstatat(tree->fd, name, status, AT_SYMLINK_NOFOLLOW) == 0 || errno == ENOENT ||
           FAIL_ERRNO(why, "cannot examine %s", tree_path(tree, name));
}

bool tree_read_file(const struct tree *tree, const char *name, size_t limit, struct text *content,
                    struct stat *status, struct outcome *why)
{
    int fd;

    if (status != NULL)
        *status = (struct stat){0};
    if (!tree_open_file(tree, name, O_RDONLY, &fd, why))
        return why->error == ENOENT;

    const char *path = tree_path(tree, name);
    bool ok =
        (status == NULL || fstat(fd, status) == 0 || FAIL_ERRNO(why, "cannot examine %s", path)) &&
        file_read(fd, limit, path, content, why);
    file_drop(&fd);
    return ok;
}
