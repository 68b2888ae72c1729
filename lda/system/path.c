#include "lda/system/path.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/openat2.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lda/system/file.h"
#include "mime/base/text.h"

enum {
    DIRECTORY = O_RDONLY | O_DIRECTORY | O_CLOEXEC,
    PLACE = O_PATH | O_NOFOLLOW | O_CLOEXEC,
    LINK_LIMIT = 40
};

struct walk {
    struct arena arena;
    int links;
};

static int descend(struct walk *walk, int start, const char *path);

static int refuse(int *fd, int error)
{
    file_drop(fd);
    errno = error;
    return -1;
}

static bool may_lead_to(const struct stat *link, const struct stat *target)
{
    bool only_root_writes = target->st_uid == 0 && !(target->st_mode & (S_IWGRP | S_IWOTH));

    /* A second hard link to a symbolic link may be anybody's doing. */
    if (link->st_nlink != 1)
        return false;
    if (link->st_uid == 0 || link->st_uid == geteuid())
        return true;
    if (link->st_uid == target->st_uid)
        return true;
    return only_root_writes && geteuid() != 0;
}

/* The link is held open, so that its owner and its text belong together. */
static int follow(struct walk *walk, int parent, const char *name)
{
    char *text = arena_alloc(&walk->arena, PATH_MAX);
    struct stat link, target;
    int fd = openat(parent, name, PLACE);

    if (fd < 0 || fstat(fd, &link) != 0)
        return refuse(&fd, errno);
    if (!S_ISLNK(link.st_mode))
        return refuse(&fd, ENOTDIR);
    if (++walk->links > LINK_LIMIT)
        return refuse(&fd, ELOOP);
    if (readlinkat(fd, "", text, PATH_MAX - 1) < 0)
        return refuse(&fd, errno);
    file_drop(&fd);
    fd = descend(walk, parent, text);
    if (fd < 0 || fstat(fd, &target) != 0)
        return refuse(&fd, errno);
    if (!may_lead_to(&link, &target))
        return refuse(&fd, ELOOP);
    return fd;
}

static int descend(struct walk *walk, int start, const char *path)
{
    struct strings names = strings_split(&walk->arena, path, "/");
    int fd = openat(start, path[0] == '/' ? "/" : ".", PLACE);

    for (size_t i = 0; fd >= 0 && i < names.count; i++) {
        int parent = fd;

        fd = openat(parent, names.items[i], PLACE | O_DIRECTORY);
        if (fd < 0 && errno == ENOTDIR)
            fd = follow(walk, parent, names.items[i]);
        file_drop(&parent);
    }
    return fd;
}

int path_open_directory(const char *path)
{
    struct open_how how = {.flags = DIRECTORY, .resolve = RESOLVE_NO_SYMLINKS};
    struct walk walk = {0};
    /* Most paths have no link, and most kernels can say so in one call. */
    int fd = (int)syscall(SYS_openat2, AT_FDCWD, path, &how, sizeof how);

    if (fd >= 0 || errno == ENOENT)
        return fd;

    int place = descend(&walk, AT_FDCWD, path);
    if (place >= 0)
        fd = openat(place, ".", DIRECTORY);
    file_drop(&place);
    arena_free(&walk.arena);
    return fd;
}
