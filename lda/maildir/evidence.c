#include "lda/maildir/evidence.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "lda/system/file.h"

/* Well within the 36 hours after which anybody may clean tmp/. */
enum { TRUSTED_SECONDS = 24 * 3600, BOOT_ID_LENGTH = 36 };

/* This very tmp/, as this boot of this host sees it; "" if that cannot be told. */
static const char *place_of(const struct tree *tmp)
{
    int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
    char boot[BOOT_ID_LENGTH + 1] = "";
    struct statx folder = {0};
    bool is_known = fd >= 0 && file_read_some(fd, boot, BOOT_ID_LENGTH) == BOOT_ID_LENGTH &&
                    statx(tmp->fd, "", AT_EMPTY_PATH, STATX_INO | STATX_BTIME, &folder) == 0;

    file_drop(&fd);
    if (!is_known)
        return "";
    return arena_format(tmp->arena, "%s,%llu,%lld.%u", boot, folder.stx_ino,
                        folder.stx_btime.tv_sec, folder.stx_btime.tv_nsec);
}

const char *evidence_of(const struct maildir *maildir, const char *name)
{
    return arena_format(maildir->tmp.arena, "%s/%s", place_of(&maildir->tmp), name);
}

const char *evidence_name(const char *evidence)
{
    const char *slash = strrchr(evidence, '/');

    return slash != NULL && slash[1] != '\0' && slash[1] != '.' ? slash + 1 : NULL;
}

/* Stops at the file, whose name has got its sizes and flags since. */
static bool differs(void *wanted, const struct tree *tree, const char *name, struct outcome *why)
{
    const char **start = wanted;

    (void)tree, (void)why;
    if (bytes_have_prefix(bytes_of(name), *start))
        *start = NULL;
    return *start != NULL;
}

static bool is_in_folder(const struct maildir *maildir, const char *name)
{
    const char *wanted = arena_format(maildir->tmp.arena, "%s,", name);
    struct outcome ignored;
    struct tree seen;

    tree_visit(&maildir->fresh, differs, &wanted, &ignored);
    if (wanted != NULL && tree_enter(&seen, &maildir->folder, "cur", TREE_EXISTING, &ignored)) {
        tree_visit(&seen, differs, &wanted, &ignored);
        tree_close(&seen);
    }
    return wanted == NULL;
}

/* A file's name starts with the time at which it was made. */
bool evidence_shows_stored(const struct maildir *maildir, const char *evidence)
{
    const char *name = evidence_name(evidence);
    struct outcome ignored;
    struct stat left;

    if (name == NULL || !tree_examine(&maildir->tmp, name, &left, &ignored) || left.st_nlink == 1)
        return false;

    bool is_same_place = evidence[0] != '/' && strcmp(evidence, evidence_of(maildir, name)) == 0;
    bool is_recent = time(NULL) - strtol(name, NULL, 10) < TRUSTED_SECONDS;
    if (left.st_nlink == 0 && is_same_place && is_recent)
        return true;
    return is_in_folder(maildir, name);
}
