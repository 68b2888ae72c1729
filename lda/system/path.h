/*
 * Opens a directory by a path that leads through other people's directories.
 *
 * Whoever owns a symbolic link, or the directory that it is in, decides where it leads. Unless that
 * is root or ourselves, the link is followed only to a directory of that same user.
 */
#pragma once

/* Like open(2) for reading. A link that is not followed gives ELOOP. */
int path_open_directory(const char *path);
