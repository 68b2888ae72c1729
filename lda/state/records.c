#include "lda/state/records.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lda/system/file.h"

struct record record_of(struct arena *arena, const char *kind, const char *digest, int64_t lifetime)
{
    return (struct record){arena_format(arena, "%s.%s.%lld", kind, digest, (long long)lifetime),
                           lifetime};
}

/* *made is 0 if there is no such file. */
static bool find(const struct tree *records, const char *name, time_t *made, struct outcome *why)
{
    struct stat status;
    bool ok = tree_examine(records, name, &status, why);

    *made = status.st_mtime;
    return ok;
}

static bool create(const struct tree *records, const char *name, bool *won, struct outcome *why)
{
    int fd;

    *won = tree_open_file(records, name, O_WRONLY | O_CREAT | O_EXCL, &fd, why);
    if (!*won)
        return why->error == EEXIST;
    if (file_close(&fd, tree_path(records, name), why) &&
        file_sync(records->fd, records->path, why))
        return true;
    unlinkat(records->fd, name, 0);
    return false;
}

bool record_exists(const struct tree *records, struct record record, bool *exists,
                   struct outcome *why)
{
    time_t made;
    bool ok = find(records, record.name, &made, why);

    *exists = time(NULL) - made < record.lifetime;
    return ok;
}

bool record_claim(const struct tree *records, struct record record, bool *won, struct outcome *why)
{
    time_t made;

    *won = false;
    if (!find(records, record.name, &made, why))
        return false;
    if (made == 0)
        return create(records, record.name, won, why);
    if (time(NULL) - made < record.lifetime)
        return true;

    /* Only the process that creates NAME.MTIME may renew the expired record. */
    const char *right =
        arena_format(records->arena, "%s.%lld.%d", record.name, (long long)made, HOUR);
    if (!create(records, right, won, why))
        return false;
    if (!*won)
        return true;
    return utimensat(records->fd, record.name, NULL, AT_SYMLINK_NOFOLLOW) == 0 ||
           FAIL_ERRNO(why, "cannot renew %s", tree_path(records, record.name));
}

void record_release(const struct tree *records, struct record record)
{
    unlinkat(records->fd, record.name, 0);
}

static bool remove_if_expired(void *context, const struct tree *records, const char *name,
                              struct outcome *why)
{
    const char *dot = strrchr(name, '.');
    struct bytes digits = bytes_of(dot != NULL ? dot + 1 : "");
    uint64_t lifetime;
    time_t made;

    (void)context;
    if (!bytes_take_number(&digits, &lifetime) || lifetime >= INT32_MAX)
        return true;
    if (find(records, name, &made, why) && time(NULL) - made > (time_t)lifetime)
        unlinkat(records->fd, name, 0);
    return true;
}

/* Housekeeping: what fails here is tried again in an hour. */
static void sweep(const struct tree *records)
{
    struct outcome ignored;
    bool due;

    if (record_claim(records, record_of(records->arena, "swept", "0", HOUR), &due, &ignored) && due)
        tree_visit(records, remove_if_expired, NULL, &ignored);
}

bool records_open(struct tree *records, struct arena *arena, struct location location,
                  enum tree_mode mode, struct outcome *why)
{
    struct tree top;

    *records = TREE_CLOSED;
    if (!tree_open(&top, arena, location.parent, mode, why))
        return false;

    bool ok = true;
    if (location.is_mailbox && mode == TREE_CREATE)
        ok = tree_adopt_group(&top, why);
    if (ok)
        ok = tree_enter(records, &top, arena_format(arena, "%s/v1", location.folder), mode, why);
    tree_close(&top);
    if (ok && mode == TREE_CREATE)
        sweep(records);
    return ok;
}
