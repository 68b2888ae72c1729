/*
 * Opens a directory or a file by a path that leads through other people's directories.
 *
 * A symbolic link that neither root nor we have made is followed only to a directory of its maker,
 * or through one that we could do no harm in. A link that is not followed gives ELOOP. Nothing is
 * allocated, so a signal handler may call these.
 */
#pragma once

#include <stdbool.h>
#include <sys/stat.h>

enum { PATH_LINK_LIMIT = 40 };

/* Like open(2) for reading. */
int path_open_directory(const char *path);

/*
 * Like open(2), with the mode 0 unless it creates. A link in the file's own place has to be root's.
 * A file with a second hard link gives EMLINK, unless only root can write to its folder.
 */
int path_open_file(const char *path, int flags, mode_t mode);

/*
 * Replaces the first symbolic link in "path" by its text, and gives that link's path and status.
 * Both buffers have PATH_MAX bytes. After false, "link" is empty if the path has no link, and
 * else names what could not be examined.
 */
bool path_replace_link(char *path, char *link, struct stat *status);
