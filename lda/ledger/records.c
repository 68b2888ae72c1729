#include "lda/ledger/records.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#include "lda/system/deadline.h"
#include "lda/system/file.h"

/* Holds the place in the folder at which the next sweep starts. */
#define CURSOR "swept-to"

/* For another process's lock. */
enum { PATIENCE_MS = 10000, PAUSE_MS = 2 };

/* A glance takes in about a dozen names. */
enum { GLANCE_BYTES = 1024, GLANCES_LIMIT = 16 };

struct records_place records_in_state(struct arena *arena, const char *state, const char *name,
                                      const char *folder)
{
    if (state == NULL)
        return (struct records_place){0};

    struct owners *owners = arena_alloc(arena, sizeof *owners);
    *owners = (struct owners){geteuid(), NULL, arena_format(arena, "%s/%s", state, name),
                              .has_common_folders = true};
    return (struct records_place){owners->directory, owners, folder};
}

bool records_open(struct tree *records, struct arena *arena, struct records_place place,
                  enum tree_mode mode, struct outcome *why)
{
    struct tree top;

    if (!owners_open(&top, arena, place.top, place.owners, mode, why))
        return false;
    if (place.folder[0] == '\0') {
        *records = top;
        return true;
    }

    bool ok = tree_enter(records, &top, place.folder, mode, why);
    tree_close(&top);
    return ok;
}

bool records_look_in(struct tree *records, struct arena *arena, struct records_place place,
                     struct outcome *why)
{
    *records = TREE_CLOSED;
    if (place.top == NULL)
        return true;

    /* Every delivery looks, and most mailboxes have no records. So one call finds that out. */
    const char *path = arena_format(arena, "%s/%s", place.top, place.folder);
    if (faccessat(AT_FDCWD, path, F_OK, AT_EACCESS) != 0 && errno == ENOENT)
        return true;
    return records_open(records, arena, place, TREE_EXISTING, why) ||
           !outcome_is_passing_fault(why);
}

bool record_is_live(const struct tree *records, const char *name, int64_t seconds, bool *is_live,
                    struct outcome *why)
{
    struct stat status = {0};
    bool ok = records->fd < 0 || tree_examine(records, name, &status, why);

    *is_live = seconds > 0 && time(NULL) - status.st_mtime < seconds;
    return ok;
}

/* A lock ends with its process, so a crash leaves no claim. *fd stays -1 while another has it. */
static bool try_lock(const struct tree *records, const char *file, int *fd, struct outcome *why)
{
    struct stat locked, named;

    if (!tree_open_file(records, file, O_RDWR | O_APPEND | O_CREAT | O_EXCL, fd, why) &&
        (why->error != EEXIST || !tree_open_file(records, file, O_RDWR | O_APPEND, fd, why)))
        return why->error == ENOENT;

    /* Where the file system has no locks, only those who come later are kept out. */
    bool is_taken = flock(*fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    bool ok = tree_examine(records, file, &named, why) &&
              (fstat(*fd, &locked) == 0 || FAIL_ERRNO(why, "cannot examine %s", file));
    if (!ok || is_taken || locked.st_ino != named.st_ino)
        file_drop(fd);
    return ok;
}

bool record_lock(const struct tree *records, const char *file, int *fd, struct outcome *why)
{
    struct deadline deadline = deadline_in(PATIENCE_MS);

    for (*fd = -1; try_lock(records, file, fd, why); poll(NULL, 0, PAUSE_MS)) {
        if (*fd >= 0)
            return true;
        if (deadline_left(deadline) > 0)
            continue;
        outcome_set(why, "4.3.0", "another process holds %s", tree_path(records, file));
        why->cause = CAUSE_BUSY;
        break;
    }
    return false;
}

struct glance {
    off_t next; /* where the following one starts; 0 at the end of the folder */
    size_t live, expired;
};

static struct glance take_glance(const struct tree *records, off_t start, bool removes)
{
    _Alignas(struct dirent64) char listing[GLANCE_BYTES];
    int fd = openat(records->fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    ssize_t length = lseek(fd, start, SEEK_SET) < 0 ? -1 : getdents64(fd, listing, sizeof listing);
    struct glance glance = {.live = length < 0};
    struct outcome ignored;

    file_drop(&fd);
    for (ssize_t offset = 0; offset < length;) {
        const struct dirent64 *item = (const void *)(listing + offset);
        const char *dot = strrchr(item->d_name, '.');
        struct bytes digits = bytes_of(dot != NULL ? dot + 1 : "");
        uint64_t seconds;
        bool is_live;

        offset += item->d_reclen;
        glance.next = item->d_off;
        if (!bytes_take_number(&digits, &seconds) || seconds >= INT32_MAX)
            continue;
        if (!record_is_live(records, item->d_name, (int64_t)seconds, &is_live, &ignored) || is_live)
            glance.live++;
        else if (!removes || unlinkat(records->fd, item->d_name, 0) == 0)
            glance.expired++;
    }
    return glance;
}

bool records_have_any(const struct tree *records, bool removes)
{
    struct glance glance = {0};

    if (records->fd < 0)
        return false;
    do
        glance = take_glance(records, glance.next, removes);
    while (glance.live == 0 && glance.next != 0);
    return glance.live > 0;
}

/* Housekeeping: what fails here is left for the next time. */
void records_sweep(const struct tree *records)
{
    struct glance glance = {.expired = 1};
    struct outcome ignored;
    int fd;

    if (!tree_open_file(records, CURSOR, O_RDWR, &fd, &ignored) &&
        !tree_open_file(records, CURSOR, O_RDWR | O_CREAT | O_EXCL, &fd, &ignored))
        return;
    if (pread(fd, &glance.next, sizeof glance.next, 0) != sizeof glance.next)
        glance.next = 0;

    off_t start = glance.next;
    for (int count = 0; count < GLANCES_LIMIT && glance.expired > 0; count++)
        glance = take_glance(records, glance.next, true);
    if (glance.next == 0 && start != 0)
        glance = take_glance(records, 0, true);
    if (glance.next != start)
        file_write(fd, (struct bytes){(char *)&glance.next, sizeof glance.next}, CURSOR, &ignored);
    file_drop(&fd);
}
