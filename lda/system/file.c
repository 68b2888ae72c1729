#include "lda/system/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

ssize_t file_read_some(int fd, char *buffer, size_t size)
{
    ssize_t got;

    do
        got = read(fd, buffer, size);
    while (got < 0 && errno == EINTR);
    return got;
}

bool file_write(int fd, struct bytes bytes, const char *name, struct outcome *why)
{
    while (bytes.length > 0) {
        ssize_t written = write(fd, bytes.data, bytes.length);

        if (written < 0 && errno == EINTR)
            continue;
        if (written == 0)
            errno = ENOSPC;
        if (written <= 0)
            return FAIL_ERRNO(why, "cannot write %s", name);
        bytes = bytes_from(bytes, (size_t)written);
    }
    return true;
}

bool file_read(int fd, size_t limit, const char *name, struct text *content, struct outcome *why)
{
    enum { STEP = 16384 };
    ssize_t got;

    while ((got = file_read_some(fd, text_reserve(content, STEP), STEP)) > 0) {
        text_set_length(content, content->length + (size_t)got);
        if (content->length > limit)
            return FAIL_SETTING(why, "%s is larger than the limit of %zu bytes", name, limit);
    }
    return got == 0 || FAIL_ERRNO(why, "cannot read %s", name);
}

bool file_sync(int fd, const char *name, struct outcome *why)
{
    while (fsync(fd) != 0)
        if (errno != EINTR)
            return FAIL_ERRNO(why, "cannot sync %s", name);
    return true;
}

bool file_close(int *fd, const char *name, struct outcome *why)
{
    int result = close(*fd);

    *fd = -1;
    return result == 0 || FAIL_ERRNO(why, "cannot close %s", name);
}

void file_drop(int *fd)
{
    int error = errno;

    if (*fd >= 0)
        close(*fd);
    *fd = -1;
    errno = error;
}

bool file_open_spool(int *fd, struct outcome *why)
{
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];

    if (folder == NULL || folder[0] != '/')
        folder = "/tmp";
    *fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (*fd >= 0)
        return true;

    /* Not every file system has O_TMPFILE. */
    snprintf(path, sizeof path, "%s/doorstep.XXXXXX", folder);
    *fd = mkostemp(path, O_CLOEXEC);
    if (*fd >= 0 && unlink(path) == 0)
        return true;
    file_drop(fd);
    return FAIL_ERRNO(why, "cannot create a temporary file in %s", folder);
}
