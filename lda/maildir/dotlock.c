#include "lda/maildir/dotlock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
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
        if (why->error != EEXIST || deadline_left(deadline) == 0)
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
