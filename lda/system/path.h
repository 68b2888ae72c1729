/*
 * Opens a directory by a path that leads through other people's directories.
 *
 * A symbolic link that neither root nor we have made is followed only to a directory of its maker,
 * or to one that we could do no harm in.
 */
#pragma once

/* Like open(2) for reading. A link that is not followed gives ELOOP. */
int path_open_directory(const char *path);
