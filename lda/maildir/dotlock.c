#include "lda/maildir/dotlock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "lda/system/deadline.h"
#include "lda/system/file.h"

/* Dovecot itself breaks these locks after two minutes. */
enum { PATIENCE_MS = 2000, STALE_SECONDS = 120 };

bool dotlock_take(const struct tree *folder, const char *lock, struct outcome *why)
{
    struct deadline deadline = deadline_in(PATIENCE_MS);
    struct stat status;
    int fd;

    while (!tree_open_file(folder, lock, O_WRONLY | O_CREAT | O_EXCL, &fd, why)) {
        if (errno != EEXIST || deadline_left(deadline) == 0)
            return false;
        if (fstatat(folder->fd, lock, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
            time(NULL) - status.st_mtime > STALE_SECONDS)
            dotlock_release(folder, lock);
        poll(NULL, 0, 5);
    }
    file_drop(&fd);
    return true;
}

void dotlock_release(const struct tree *folder, const char *lock)
{
    unlinkat(folder->fd, lock, 0);
}

bool dotlock_replace(const struct tree *folder, const char *name, const char *temporary,
                     struct bytes content, time_t modified, struct outcome *why)
{
    const struct timespec times[] = {{.tv_sec = modified}, {.tv_sec = modified}};
    const char *path = tree_path(folder, name);
    int fd;

    unlinkat(folder->fd, temporary, 0);
    if (!tree_open_file(folder, temporary, O_WRONLY | O_CREAT | O_EXCL, &fd, why))
        return false;
    if (file_write(fd, content, path, why) &&
        (modified == 0 || futimens(fd, times) == 0 || FAIL_ERRNO(why, "cannot date %s", path)) &&
        file_sync(fd, path, why) && file_close(&fd, path, why) &&
        (renameat(folder->fd, temporary, folder->fd, name) == 0 ||
         FAIL_ERRNO(why, "cannot replace %s", path)))
        return true;
    file_drop(&fd);
    unlinkat(folder->fd, temporary, 0);
    return false;
}
