#include "lda/maildir/quota.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "lda/maildir/dotlock.h"
#include "lda/system/deadline.h"
#include "lda/system/file.h"

/* maildirquota(7) has the file rebuilt at this size. */
enum { LONGEST = 5119, PATIENCE_MS = 5000 };

static bool parse_limits(struct bytes line, struct usage *limit)
{
    struct bytes item;
    uint64_t number;

    while (bytes_cut(&line, ',', &item)) {
        if (!bytes_take_number(&item, &number) || !(bytes_are(item, "S") || bytes_are(item, "C")))
            return false;
        *(bytes_are(item, "S") ? &limit->bytes : &limit->messages) = number;
    }
    return true;
}

static bool add_signed(struct bytes *line, int64_t *sum)
{
    bool negative = bytes_start(*line = bytes_trim(*line), "-");
    uint64_t number;

    *line = bytes_from(*line, negative);
    return bytes_take_number(line, &number) &&
           !(negative ? __builtin_sub_overflow(*sum, number, sum)
                      : __builtin_add_overflow(*sum, number, sum));
}

bool quota_parse(struct bytes maildirsize, struct quota *quota)
{
    int64_t bytes = 0, messages = 0;
    struct bytes line;

    *quota = (struct quota){0};
    if (maildirsize.length == 0 || maildirsize.data[maildirsize.length - 1] != '\n' ||
        !bytes_cut(&maildirsize, '\n', &line) || !parse_limits(bytes_trim(line), &quota->limit) ||
        maildirsize.length == 0)
        return false;
    while (bytes_cut(&maildirsize, '\n', &line))
        if (!add_signed(&line, &bytes) || !add_signed(&line, &messages) || line.length > 0)
            return false;
    quota->used = (struct usage){(uint64_t)bytes, (uint64_t)messages};
    return bytes >= 0 && messages >= 0;
}

void quota_lock(const struct tree *mailbox)
{
    struct deadline deadline = deadline_in(PATIENCE_MS);

    while (flock(mailbox->fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK &&
           deadline_left(deadline) > 0)
        poll(NULL, 0, 1);
}

/* A file that a reader moves away meanwhile may be missed. That errs in the user's favour. */
static bool count_message(void *context, const struct tree *directory, const char *name,
                          struct outcome *why)
{
    const char *mark = strstr(name, ",S=");
    struct bytes digits = bytes_of(mark != NULL ? mark + strlen(",S=") : "");
    struct usage *used = context;
    struct stat status;
    uint64_t size;

    if (name[0] == '.')
        return true;
    if (!bytes_take_number(&digits, &size) || size > INT32_MAX) {
        if (fstatat(directory->fd, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
            return errno == ENOENT ||
                   FAIL_ERRNO(why, "cannot examine %s", tree_path(directory, name));
        size = (uint64_t)status.st_size;
    }
    used->bytes += size;
    used->messages++;
    return true;
}

/* What is not a directory holds no messages. Neither does a link to somebody else's folder. */
static bool visit_inside(const struct tree *parent, const char *name,
                         bool (*count)(const struct tree *, struct usage *, struct outcome *),
                         struct usage *used, struct outcome *why)
{
    struct tree child;
    bool ok = tree_enter(&child, parent, name, TREE_EXISTING, why)
                  ? count(&child, used, why)
                  : errno == ENOENT || errno == ENOTDIR || errno == ELOOP;

    tree_close(&child);
    return ok;
}

static bool count_directory(const struct tree *directory, struct usage *used, struct outcome *why)
{
    return tree_visit(directory, count_message, used, why);
}

/* Messages move from new/ to cur/, so in this order none is counted twice. */
static bool count_folder(const struct tree *folder, struct usage *used, struct outcome *why)
{
    return visit_inside(folder, "cur", count_directory, used, why) &&
           visit_inside(folder, "new", count_directory, used, why);
}

static bool count_subfolder(void *used, const struct tree *mailbox, const char *name,
                            struct outcome *why)
{
    return name[0] != '.' || strcmp(name, QUOTA_EXEMPT_FOLDER) == 0 ||
           visit_inside(mailbox, name, count_folder, used, why);
}

bool quota_recount(const struct tree *mailbox, struct quota *quota, struct outcome *why)
{
    struct text content = text_new(mailbox->arena);
    struct usage limit = quota->limit;

    quota->used = (struct usage){0};
    quota->counted = true;
    if (!count_folder(mailbox, &quota->used, why) ||
        !tree_visit(mailbox, count_subfolder, &quota->used, why))
        return false;
    if (limit.bytes + limit.messages == 0)
        return true;
    if (limit.bytes > 0)
        text_format(&content, "%" PRIu64 "S%s", limit.bytes, limit.messages > 0 ? "," : "");
    if (limit.messages > 0)
        text_format(&content, "%" PRIu64 "C", limit.messages);
    text_format(&content, "\n%" PRIu64 " %" PRIu64 "\n", quota->used.bytes, quota->used.messages);
    return dotlock_replace(mailbox, "maildirsize",
                           arena_format(mailbox->arena, "maildirsize.%ld", (long)getpid()),
                           text_bytes(&content), 0, why);
}

bool quota_read(const struct tree *mailbox, struct usage limit, struct quota *quota,
                struct outcome *why)
{
    struct text content = text_new(mailbox->arena);

    if (tree_read_file(mailbox, "maildirsize", LONGEST, &content, NULL, why) &&
        quota_parse(text_bytes(&content), quota) && quota->limit.bytes == limit.bytes &&
        quota->limit.messages == limit.messages)
        return true;
    quota->limit = limit;
    return quota_recount(mailbox, quota, why);
}

static bool is_past(uint64_t amount, uint64_t limit, unsigned percent)
{
    return limit > 0 && amount > limit / 100 * percent + limit % 100 * percent / 100;
}

bool quota_exceeds(const struct quota *quota, struct usage more, unsigned percent)
{
    return is_past(quota->used.bytes + more.bytes, quota->limit.bytes, percent) ||
           is_past(quota->used.messages + more.messages, quota->limit.messages, percent);
}

bool quota_add(const struct tree *mailbox, uint64_t size, struct outcome *why)
{
    int fd;

    if (!tree_open_file(mailbox, "maildirsize", O_WRONLY | O_APPEND, &fd, why))
        return errno == ENOENT;

    const char *path = tree_path(mailbox, "maildirsize");
    if (file_write(fd, bytes_of(arena_format(mailbox->arena, "%" PRIu64 " 1\n", size)), path,
                   why) &&
        file_close(&fd, path, why))
        return true;
    /* Without the file, the next delivery counts. */
    file_drop(&fd);
    unlinkat(mailbox->fd, "maildirsize", 0);
    return false;
}
