#include "lda/maildir/sharing.h"

#include <errno.h>
#include <unistd.h>

enum {
    READ_AND_WRITE = S_IRUSR | S_IWUSR | S_IRGRP | S_IWGRP | S_IROTH | S_IWOTH,
    OWNER_ONLY = S_IRUSR | S_IWUSR
};

struct sharing sharing_of(const struct stat *directory)
{
    struct sharing sharing = {directory->st_mode & (S_IRWXG | S_ISGID), directory->st_gid};

    if (!(directory->st_mode & S_IWGRP))
        return (struct sharing){0};
    /* A directory that all may write to is not meant for a group that we are not in. */
    if ((directory->st_mode & S_IWOTH) && !sharing_is_possible(sharing))
        return (struct sharing){0};
    return sharing;
}

bool sharing_is_possible(struct sharing sharing)
{
    if (sharing.mode == 0 || (sharing.mode & S_ISGID))
        return true;
    return geteuid() == 0 || getegid() == sharing.group || group_member(sharing.group);
}

/* The mode is set at once, because chmod(2) by one who is not in the group clears S_ISGID. */
int sharing_make_directory(struct sharing sharing, int parent, const char *name)
{
    if (sharing.mode == 0)
        return mkdirat(parent, name, S_IRWXU);

    mode_t mask = umask(0);
    int result = mkdirat(parent, name, S_IRWXU | sharing.mode);
    umask(mask);
    return result;
}

/* EINVAL is for a group that this user namespace does not have. */
static bool give_to_group(int fd, gid_t group, bool *given, const char *path, struct outcome *why)
{
    *given = fchown(fd, (uid_t)-1, group) == 0;
    if (*given || errno == EPERM || errno == EINVAL)
        return true;
    return FAIL_ERRNO(why, "cannot set the group of %s", path);
}

/* Some file systems have no modes, and say so with one of these errors. */
static bool set_mode(int fd, mode_t mode, const char *path, struct outcome *why)
{
    if (fchmod(fd, mode) == 0 || errno == EPERM || errno == EOPNOTSUPP)
        return true;
    return FAIL_ERRNO(why, "cannot set the mode of %s", path);
}

bool sharing_finish_directory(struct sharing sharing, int fd, const char *path, struct outcome *why)
{
    struct stat status;
    bool given;

    if (sharing.mode == 0 || sharing.group == ANY_GROUP)
        return true;
    if (fstat(fd, &status) != 0)
        return FAIL_ERRNO(why, "cannot examine %s", path);
    if (status.st_gid == sharing.group || status.st_uid != geteuid())
        return true;
    if (!give_to_group(fd, sharing.group, &given, path, why))
        return false;
    return set_mode(fd, given ? S_IRWXU | sharing.mode : S_IRWXU, path, why);
}

static bool set_rights(int fd, gid_t group, mode_t mode, const char *path, struct outcome *why)
{
    bool given;

    if (!give_to_group(fd, group, &given, path, why))
        return false;
    if (!given)
        mode &= ~(mode_t)S_IRWXG;
    return set_mode(fd, mode & READ_AND_WRITE, path, why);
}

bool sharing_finish_file(struct sharing sharing, int fd, const char *path, struct outcome *why)
{
    if (sharing.mode == 0)
        return true;
    return set_rights(fd, sharing.group, OWNER_ONLY | sharing.mode, path, why);
}

bool sharing_copy(const struct stat *old, int fd, const char *path, struct outcome *why)
{
    return set_rights(fd, old->st_gid, OWNER_ONLY | old->st_mode, path, why);
}
