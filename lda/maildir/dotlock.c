#include "lda/maildir/dotlock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <time.h>
#include <unistd.h>

#include "lda/system/deadline.h"
#include "lda/system/file.h"

/* Dovecot itself breaks these locks after two minutes. */
enum { PATIENCE_MS = 2000, STALE_MS = 120000, PAUSE_MS = 5, GRUDGE_MS = 30000 };

/* The lock that this process last waited for in vain. Its holder may keep its time fresh. */
static struct {
    dev_t device;
    ino_t inode;
    struct deadline until;
} stubborn;

static double age_in_milliseconds(const struct stat *lock)
{
    struct timespec now = {0};

    clock_gettime(CLOCK_REALTIME, &now);
    return difftime(now.tv_sec, lock->st_mtime) * 1e3 +
           (double)(now.tv_nsec - lock->st_mtim.tv_nsec) / 1e6;
}

static bool is_worth_waiting_for(const struct stat *lock)
{
    bool is_same = lock->st_dev == stubborn.device && lock->st_ino == stubborn.inode;

    if (is_same && deadline_left(stubborn.until) > 0)
        return false;
    return age_in_milliseconds(lock) < (double)PATIENCE_MS;
}

bool dotlock_take(const struct tree *folder, const char *lock, struct outcome *why)
{
    struct deadline deadline = deadline_in(PATIENCE_MS);
    struct stat status;
    int fd;

    while (!tree_open_file(folder, lock, O_WRONLY | O_CREAT | O_EXCL, &fd, why)) {
        if (why->error != EEXIST || !tree_examine(folder, lock, &status, why))
            return false;

        bool is_held = status.st_nlink > 0;
        if (deadline_left(deadline) == 0) {
            stubborn.device = status.st_dev;
            stubborn.inode = status.st_ino;
            stubborn.until = deadline_in(GRUDGE_MS);
            return false;
        }
        if (is_held && age_in_milliseconds(&status) > (double)STALE_MS)
            dotlock_release(folder, lock);
        else if (is_held && !is_worth_waiting_for(&status))
            return false;
        poll(NULL, 0, PAUSE_MS);
    }
    file_drop(&fd);
    return true;
}

void dotlock_release(const struct tree *folder, const char *lock)
{
    unlinkat(folder->fd, lock, 0);
}
