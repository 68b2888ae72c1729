#include "lda/maildir/tmp.h"

#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/random.h>
#include <unistd.h>

#include "lda/system/file.h"
#include "lda/system/hostname.h"

enum { ABANDONED_SECONDS = 36 * 3600, SWEEP_LIMIT = 500 };

/* Time and process make it unique; the random part covers containers that share host and pid. */
const char *tmp_unique_name(struct arena *arena)
{
    char *host = arena_string(arena, hostname_short(arena));
    struct timespec now = {0};
    uint64_t noise = 0;

    clock_gettime(CLOCK_REALTIME, &now);
    if (getrandom(&noise, sizeof noise, GRND_NONBLOCK) != sizeof noise)
        noise = (uint64_t)now.tv_nsec;
    for (char *at = host; *at != '\0'; at++)
        if (!isalnum((unsigned char)*at) && *at != '.' && *at != '-')
            *at = '_';
    return arena_format(arena, "%lld.M%06ldP%ldR%016" PRIx64 ".%s", (long long)now.tv_sec,
                        now.tv_nsec / 1000, (long)getpid(), noise, host);
}

static bool set_time(int fd, const char *path, time_t modified, struct outcome *why)
{
    const struct timespec times[] = {{.tv_sec = modified}, {.tv_sec = modified}};

    if (modified != 0 && futimens(fd, times) != 0)
        return FAIL_ERRNO(why, "cannot date %s", path);
    return true;
}

static bool keep_rights(const struct tree *folder, const char *name, int fd, struct outcome *why)
{
    struct stat old;

    if (!tree_examine(folder, name, &old, why))
        return false;
    if (!S_ISREG(old.st_mode))
        return true;
    return sharing_copy(&old, fd, tree_path(folder, name), why);
}

bool tmp_replace_file(const struct tree *folder, const char *name, struct bytes content,
                      time_t modified, struct outcome *why)
{
    const char *draft = tmp_unique_name(folder->arena), *path = tree_path(folder, name);
    struct tree tmp;
    int fd = -1;

    if (!tree_enter(&tmp, folder, "tmp", TREE_CREATE, why))
        return false;

    bool ok = tree_open_file(&tmp, draft, O_WRONLY | O_CREAT | O_EXCL, &fd, why) &&
              keep_rights(folder, name, fd, why) && file_write(fd, content, path, why) &&
              set_time(fd, path, modified, why) && file_sync(fd, path, why) &&
              file_close(&fd, path, why);
    if (ok && renameat(tmp.fd, draft, folder->fd, name) != 0)
        ok = FAIL_ERRNO(why, "cannot replace %s", path);
    file_drop(&fd);
    if (!ok)
        unlinkat(tmp.fd, draft, 0);
    tree_close(&tmp);
    return ok;
}

/*
 * A file that Dovecot is saving may have an old modification time. One that it is copying is a
 * further link to an old file, and only its change time is new.
 */
static bool is_abandoned(const struct stat *file)
{
    time_t line = time(NULL) - ABANDONED_SECONDS;

    if (file->st_atime >= line || file->st_mtime >= line)
        return false;
    return file->st_nlink == 1 || file->st_ctime < line;
}

static bool remove_if_abandoned(void *visited, const struct tree *tmp, const char *name,
                                struct outcome *why)
{
    struct stat status;

    (void)why;
    if (fstatat(tmp->fd, name, &status, AT_SYMLINK_NOFOLLOW) == 0 && is_abandoned(&status))
        unlinkat(tmp->fd, name, 0);
    return ++*(int *)visited < SWEEP_LIMIT;
}

void tmp_sweep(const struct tree *tmp)
{
    struct outcome ignored;

    tree_visit(tmp, remove_if_abandoned, &(int){0}, &ignored);
}
