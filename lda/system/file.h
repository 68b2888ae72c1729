/*
 * Reading and writing files, with every result checked. A failure is a deferral that keeps errno.
 * "name" is only for its text.
 */
#pragma once

#include <sys/types.h>

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* read(2), again when interrupted. */
ssize_t file_read_some(int fd, char *buffer, size_t size);

bool file_write(int fd, struct bytes bytes, const char *name, struct outcome *why);

/* Appends the rest of the file to *content. More than "limit" bytes is a failure. */
bool file_read(int fd, size_t limit, const char *name, struct text *content, struct outcome *why);

bool file_sync(int fd, const char *name, struct outcome *why);

/* Closes a file that was written to, and sets *fd to -1 either way. */
bool file_close(int *fd, const char *name, struct outcome *why);

/* Closes a file whose content no longer matters, if it is open. Keeps errno. */
void file_drop(int *fd);

/* Opens a file without a name in $TMPDIR or /tmp. */
bool file_open_spool(int *fd, struct outcome *why);
