#include "lda/system/path.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "lda/system/file.h"

enum { DIRECTORY = O_RDONLY | O_DIRECTORY | O_CLOEXEC, PLACE = O_PATH | O_NOFOLLOW | O_CLOEXEC };

static int descend(int *links, int start, const char *path, bool is_goal);

static int refuse(int *fd, int error)
{
    file_drop(fd);
    errno = error;
    return -1;
}

static bool only_root_writes(const struct stat *folder)
{
    return folder->st_uid == 0 && !(folder->st_mode & (S_IWGRP | S_IWOTH));
}

static bool has_second_name(int fd)
{
    struct stat status;

    return fd >= 0 && fstat(fd, &status) == 0 && status.st_nlink > 1;
}

static bool may_lead_to(const struct stat *link, const struct stat *target, bool is_goal)
{
    /* A second hard link to a symbolic link may be anybody's doing. */
    if (link->st_nlink != 1)
        return false;
    if (link->st_uid == 0 || link->st_uid == geteuid())
        return true;
    if (link->st_uid == target->st_uid)
        return true;
    return only_root_writes(target) && !is_goal && geteuid() != 0;
}

/* The link is held open, so that its owner and its text belong together. */
static bool read_link(int *links, int parent, const char *name, struct stat *link, char *text)
{
    int fd = openat(parent, name, PLACE);
    ssize_t length = -1;

    if (fd >= 0 && fstat(fd, link) == 0) {
        errno = S_ISLNK(link->st_mode) ? ELOOP : ENOTDIR;
        if (S_ISLNK(link->st_mode) && ++*links <= PATH_LINK_LIMIT)
            length = readlinkat(fd, "", text, PATH_MAX - 1);
    }
    file_drop(&fd);
    if (length >= 0)
        text[length] = '\0';
    return length >= 0;
}

static int follow(int *links, int parent, const char *name, bool is_goal)
{
    char text[PATH_MAX];
    struct stat link, target;

    if (!read_link(links, parent, name, &link, text))
        return -1;

    int fd = descend(links, parent, text, is_goal);
    if (fd < 0 || fstat(fd, &target) != 0)
        return refuse(&fd, errno);
    if (!may_lead_to(&link, &target, is_goal))
        return refuse(&fd, ELOOP);
    return fd;
}

/* "is_goal" says that the path's last name is the directory that is wanted. */
static int descend(int *links, int start, const char *path, bool is_goal)
{
    int fd = openat(start, path[0] == '/' ? "/" : ".", PLACE);

    for (path += strspn(path, "/"); fd >= 0 && *path != '\0';) {
        size_t length = strcspn(path, "/");
        char name[NAME_MAX + 1];
        int parent = fd;

        if (length > NAME_MAX)
            return refuse(&fd, ENAMETOOLONG);
        snprintf(name, sizeof name, "%.*s", (int)length, path);
        path += length + strspn(path + length, "/");
        fd = openat(parent, name, PLACE | O_DIRECTORY);
        if (fd < 0 && errno == ENOTDIR)
            fd = follow(links, parent, name, is_goal && *path == '\0');
        file_drop(&parent);
    }
    return fd;
}

/* Most paths have no link, and most kernels can say so in one call. */
static int open_without_links(const char *path, int flags, mode_t mode)
{
    struct open_how how = {(unsigned)flags, mode, RESOLVE_NO_SYMLINKS};

    return (int)syscall(SYS_openat2, AT_FDCWD, path, &how, sizeof how);
}

int path_open_directory(const char *path)
{
    int fd = open_without_links(path, DIRECTORY, 0);

    if (fd >= 0 || errno == ENOENT)
        return fd;

    int place = descend(&(int){0}, AT_FDCWD, path, true);
    if (place >= 0)
        fd = openat(place, ".", DIRECTORY);
    file_drop(&place);
    return fd;
}

static int open_file_from(int *links, int start, const char *path, int flags, mode_t mode)
{
    const char *slash = strrchr(path, '/'), *name = slash != NULL ? slash + 1 : path;
    char text[PATH_MAX];
    struct statfs system;
    struct stat link, place;

    snprintf(text, sizeof text, "%.*s", (int)(name - path), path);

    int folder = descend(links, start, text, true);
    if (folder < 0)
        return -1;

    /* The links in /proc, to which /dev/stdout leads, are the kernel's and have no path. */
    bool is_kernels = fstatfs(folder, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
    int fd = openat(folder, name, is_kernels ? flags : flags | O_NOFOLLOW, mode);
    if (has_second_name(fd) && (fstat(folder, &place) != 0 || !only_root_writes(&place)))
        refuse(&fd, EMLINK);
    if (fd < 0 && errno == ELOOP && read_link(links, folder, name, &link, text)) {
        errno = ELOOP;
        if (link.st_uid == 0 && link.st_nlink == 1)
            fd = open_file_from(links, folder, text, flags, mode);
    }
    file_drop(&folder);
    return fd;
}

int path_open_file(const char *path, int flags, mode_t mode)
{
    int fd = open_without_links(path, flags, mode);

    if (has_second_name(fd))
        file_drop(&fd);
    else if (fd >= 0 || errno == ENOENT)
        return fd;
    return open_file_from(&(int){0}, AT_FDCWD, path, flags, mode);
}

bool path_replace_link(char *path, char *link, struct stat *status)
{
    char text[PATH_MAX], replaced[PATH_MAX];

    for (size_t end = 0; path[end] != '\0';) {
        size_t start = end + strspn(path + end, "/");

        end = start + strcspn(path + start, "/");
        snprintf(link, PATH_MAX, "%.*s", (int)end, path);
        if (lstat(link, status) != 0)
            return false;
        if (!S_ISLNK(status->st_mode))
            continue;

        ssize_t length = readlink(link, text, sizeof text);
        if (length <= 0)
            return false;
        if (snprintf(replaced, PATH_MAX, "%.*s%.*s%s", text[0] == '/' ? 0 : (int)start, path,
                     (int)length, text, path + end) >= PATH_MAX)
            return false;
        snprintf(path, PATH_MAX, "%s", replaced);
        return true;
    }
    link[0] = '\0';
    return false;
}
