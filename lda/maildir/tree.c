#include "lda/maildir/tree.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <unistd.h>

#include "lda/system/file.h"
#include "lda/system/path.h"

enum {
    DIRECTORY = O_RDONLY | O_DIRECTORY | O_CLOEXEC,
    LISTING_BYTES = 4096 /* each further page of stack is a page fault in every delivery */
};

const char *tree_path(const struct tree *tree, const char *name)
{
    return arena_format(tree->arena, "%s/%s", tree->path, name);
}

static bool open_child(struct tree *tree, const struct tree *parent, const char *name,
                       struct outcome *why)
{
    *tree = (struct tree){parent->arena, tree_path(parent, name), .sharing = parent->sharing};
    tree->fd = openat(parent->fd, name, DIRECTORY | O_NOFOLLOW);
    return tree->fd >= 0 || FAIL_ERRNO(why, "cannot open %s", tree->path);
}

static bool enter_child(struct tree *tree, const struct tree *parent, const char *name,
                        enum tree_mode mode, struct outcome *why)
{
    if (open_child(tree, parent, name, why))
        return true;
    if (why->error != ENOENT || mode != TREE_CREATE)
        return false;
    if (sharing_make_directory(parent->sharing, parent->fd, name) != 0 && errno != EEXIST)
        return FAIL_ERRNO(why, "cannot create %s", tree->path);

    bool ok = open_child(tree, parent, name, why) &&
              sharing_finish_directory(parent->sharing, tree->fd, tree->path, why) &&
              file_sync(parent->fd, parent->path, why);
    if (!ok)
        tree_close(tree);
    return ok;
}

bool tree_enter(struct tree *tree, const struct tree *parent, const char *path, enum tree_mode mode,
                struct outcome *why)
{
    struct strings names = strings_split(parent->arena, path, "/");

    *tree = *parent;
    tree->is_borrowed = true;
    EACH (name, &names) {
        struct tree above = *tree;
        bool entered = enter_child(tree, &above, *name, mode, why);

        tree_close(&above);
        if (!entered)
            return false;
    }
    return true;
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
    outcome_set_errno(why, "cannot open %s", path);
    if (why->error != ENOENT || mode != TREE_CREATE)
        return false;

    const char *above = dirname(arena_string(arena, path));
    if (strcmp(above, path) == 0 || !tree_open(&parent, arena, above, mode, why))
        return false;

    bool ok = enter_child(tree, &parent, basename(arena_string(arena, path)), mode, why);
    tree_close(&parent);
    return ok;
}

void tree_close(struct tree *tree)
{
    if (tree->is_borrowed)
        tree->fd = -1;
    file_drop(&tree->fd);
}

bool tree_was_no_directory(const struct outcome *why)
{
    return why->error == ENOENT || why->error == ENOTDIR || why->error == ELOOP;
}

bool tree_adopt_group(struct tree *tree, struct outcome *why)
{
    struct stat status;

    if (fstat(tree->fd, &status) != 0)
        return FAIL_ERRNO(why, "cannot examine %s", tree->path);
    if (status.st_mode & S_IWGRP)
        tree->sharing = sharing_of(&status);
    return true;
}

bool tree_check_writable(struct arena *arena, const char *path, struct outcome *why)
{
    struct tree tree;

    while (!tree_open(&tree, arena, path, TREE_EXISTING, why)) {
        if (why->error != ENOENT || strlen(path) <= 1)
            return false;
        path = dirname(arena_string(arena, path));
    }

    bool ok = faccessat(tree.fd, ".", W_OK, AT_EACCESS) == 0 ||
              FAIL_ERRNO(why, "user %u cannot write in %s", geteuid(), path);
    tree_close(&tree);
    return ok;
}

/* Noting the access would be one more write for each delivery. Only the owner may prevent it. */
static int open_for_listing(const struct tree *tree)
{
    int fd = openat(tree->fd, ".", DIRECTORY | O_NOATIME);

    if (fd < 0 && errno == EPERM)
        fd = openat(tree->fd, ".", DIRECTORY);
    return fd;
}

/* getdents64(2) saves the three system calls that fdopendir(3) would add to each delivery. */
static bool visit_listing(const struct tree *tree, int fd, tree_visitor *visit, void *context,
                          struct outcome *why)
{
    _Alignas(struct dirent64) char listing[LISTING_BYTES];
    ssize_t length;

    while ((length = getdents64(fd, listing, sizeof listing)) > 0) {
        for (ssize_t offset = 0; offset < length;) {
            const struct dirent64 *item = (const void *)(listing + offset);
            bool is_dots = strcmp(item->d_name, ".") == 0 || strcmp(item->d_name, "..") == 0;

            if (!is_dots && !visit(context, tree, item->d_name, why))
                return false;
            offset += item->d_reclen;
        }
    }
    /* ENOENT says that the directory has been removed meanwhile. */
    if (length < 0 && errno != ENOENT)
        return FAIL_ERRNO(why, "cannot list %s", tree->path);
    return true;
}

bool tree_visit(const struct tree *tree, tree_visitor *visit, void *context, struct outcome *why)
{
    int fd = open_for_listing(tree);

    if (fd < 0)
        return FAIL_ERRNO(why, "cannot list %s", tree->path);

    bool ok = visit_listing(tree, fd, visit, context, why);
    file_drop(&fd);
    return ok;
}

bool tree_has(const struct tree *tree, const char *name)
{
    struct stat status;

    return tree->fd >= 0 && fstatat(tree->fd, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
}

bool tree_examine(const struct tree *tree, const char *name, struct stat *status,
                  struct outcome *why)
{
    *status = (struct stat){0};
    if (fstatat(tree->fd, name, status, AT_SYMLINK_NOFOLLOW) == 0 || errno == ENOENT)
        return true;
    return FAIL_ERRNO(why, "cannot examine %s", tree_path(tree, name));
}

/* Whether a file with a second link cannot be one that a user has linked to from elsewhere. */
static bool is_in_its_place(const struct stat *file, const struct stat *folder)
{
    bool only_root_links_here = folder->st_uid == 0 && !(folder->st_mode & (S_IWGRP | S_IWOTH));
    bool is_public = file->st_mode & S_IROTH;

    return file->st_uid == folder->st_uid || is_public || only_root_links_here;
}

static bool check_file(const struct tree *tree, int fd, int flags, const char *path,
                       struct outcome *why)
{
    struct stat file, folder;

    if (fstat(fd, &file) != 0)
        return FAIL_ERRNO(why, "cannot examine %s", path);
    if (!S_ISREG(file.st_mode))
        return FAIL_SETTING(why, "%s is not a regular file", path);
    if (file.st_nlink <= 1)
        return true;
    if (fstat(tree->fd, &folder) != 0)
        return FAIL_ERRNO(why, "cannot examine %s", path);
    if ((flags & O_ACCMODE) == O_RDONLY && is_in_its_place(&file, &folder))
        return true;
    return FAIL_SETTING(why, "%s has several hard links", path);
}

static bool finish_new_file(const struct tree *tree, int fd, const char *name, struct outcome *why)
{
    if (sharing_finish_file(tree->sharing, fd, tree_path(tree, name), why))
        return true;
    unlinkat(tree->fd, name, 0);
    return false;
}

bool tree_open_file(const struct tree *tree, const char *name, int flags, int *fd,
                    struct outcome *why)
{
    const char *verb = flags & O_CREAT ? "create" : "open", *path = tree_path(tree, name);
    bool ok;

    *fd = openat(tree->fd, name, flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0600);
    if (*fd < 0)
        return FAIL_ERRNO(why, "cannot %s %s", verb, path);
    if (flags & O_EXCL)
        ok = finish_new_file(tree, *fd, name, why);
    else
        ok = check_file(tree, *fd, flags, path, why);
    if (!ok)
        file_drop(fd);
    return ok;
}

bool tree_touch(const struct tree *tree, const char *name, struct outcome *why)
{
    int fd;

    if (!tree_open_file(tree, name, O_WRONLY | O_CREAT | O_EXCL, &fd, why))
        return why->error == EEXIST;
    return file_close(&fd, tree_path(tree, name), why);
}

static bool read_open_file(int fd, const char *path, size_t limit, struct text *content,
                           struct stat *status, struct outcome *why)
{
    if (status != NULL && fstat(fd, status) != 0)
        return FAIL_ERRNO(why, "cannot examine %s", path);
    return file_read(fd, limit, path, content, why);
}

bool tree_read_file(const struct tree *tree, const char *name, size_t limit, struct text *content,
                    struct stat *status, struct outcome *why)
{
    int fd;

    if (status != NULL)
        *status = (struct stat){0};
    if (!tree_open_file(tree, name, O_RDONLY, &fd, why))
        return why->error == ENOENT;

    bool ok = read_open_file(fd, tree_path(tree, name), limit, content, status, why);
    file_drop(&fd);
    return ok;
}
