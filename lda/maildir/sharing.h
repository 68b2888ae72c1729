/*
 * The rights that a new file or directory gives to others than its owner.
 * What cannot be given to the right group stays private, and that is no failure.
 */
#pragma once

#include <sys/stat.h>

#include "mime/base/outcome.h"

#define ANY_GROUP ((gid_t)(-1))

/* All zero is private. */
struct sharing {
    mode_t mode; /* the bits that a directory gets beside 0700 */
    gid_t group;
};

/* That of a directory whose group may write to it: the group's rights, and none for others. */
struct sharing sharing_of(const struct stat *directory);

/* False if this process is not in the group, and the directory does not pass its group on. */
bool sharing_is_possible(struct sharing sharing);

/* mkdirat(2). sharing_finish_directory() has to follow. */
int sharing_make_directory(struct sharing sharing, int parent, const char *name);
bool sharing_finish_directory(struct sharing sharing, int fd, const char *path,
                              struct outcome *why);

bool sharing_finish_file(struct sharing sharing, int fd, const char *path, struct outcome *why);

/* Gives a new file the group and the mode of the one that it replaces. */
bool sharing_copy(const struct stat *old, int fd, const char *path, struct outcome *why);
