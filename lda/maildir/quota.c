#include "lda/maildir/quota.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "lda/maildir/tmp.h"
#include "lda/system/deadline.h"
#include "lda/system/file.h"

/* maildirquota(7) has the file rebuilt at this size. */
enum { LONGEST = 5119, PATIENCE_MS = 5000 };

/* It exists from before a message is stored until that is in maildirsize. */
#define PENDING "maildirsize.pending"

static bool parse_limits(struct bytes line, struct usage *limit)
{
    struct bytes item;
    uint64_t number;

    while (bytes_cut(&line, ',', &item)) {
        if (!bytes_take_number(&item, &number) ||
            !(bytes_equal_nocase(item, "S") || bytes_equal_nocase(item, "C")))
            return false;
        *(bytes_equal_nocase(item, "S") ? &limit->bytes : &limit->messages) = number;
    }
    return true;
}

static bool add_signed(struct bytes *line, int64_t *sum)
{
    bool negative = bytes_have_prefix(*line = bytes_trim(*line), "-");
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

struct tally {
    struct usage used;
    struct strings fresh; /* the names in new/ */
    bool is_sorted;
};

static bool count_message(struct tally *tally, const struct tree *directory, const char *name,
                          struct outcome *why)
{
    const char *mark = strstr(name, ",S=");
    struct bytes digits = bytes_of(mark != NULL ? mark + strlen(",S=") : "");
    struct stat status = {.st_nlink = 1};
    uint64_t size;

    if (!bytes_take_number(&digits, &size) || size > INT32_MAX) {
        if (!tree_examine(directory, name, &status, why))
            return false;
        size = (uint64_t)status.st_size;
    }
    tally->used.bytes += size;
    tally->used.messages += status.st_nlink > 0;
    return true;
}

static int by_unique_part(const void *a, const void *b)
{
    const char *first = *(const char *const *)a, *second = *(const char *const *)b;
    size_t length = strcspn(first, ":"), other = strcspn(second, ":");

    return length != other ? (length > other) - (length < other) : memcmp(first, second, length);
}

static bool count_in_new(void *context, const struct tree *directory, const char *name,
                         struct outcome *why)
{
    struct tally *tally = context;

    if (name[0] == '.')
        return true;
    strings_add(directory->arena, &tally->fresh, arena_string(directory->arena, name));
    return count_message(tally, directory, name, why);
}

static bool count_in_cur(void *context, const struct tree *directory, const char *name,
                         struct outcome *why)
{
    struct tally *tally = context;
    const struct strings *fresh = &tally->fresh;

    /* A mailbox that nobody reads has all in new/, and is spared this. */
    if (!tally->is_sorted && fresh->count > 1)
        qsort(fresh->items, fresh->count, sizeof name, by_unique_part);
    tally->is_sorted = true;
    return name[0] == '.' ||
           (fresh->count > 0 &&
            bsearch(&name, fresh->items, fresh->count, sizeof name, by_unique_part) != NULL) ||
           count_message(tally, directory, name, why);
}

/* What is not a directory holds no messages. Neither does a link to somebody else's folder. */
static bool holds_nothing(const struct outcome *why)
{
    return why->error == ENOENT || why->error == ENOTDIR || why->error == ELOOP;
}

static bool count_directory(const struct tree *folder, const char *name, tree_visitor *count,
                            struct tally *tally, struct outcome *why)
{
    struct tree directory;
    bool ok = tree_enter(&directory, folder, name, TREE_EXISTING, why)
                  ? tree_visit(&directory, count, tally, why)
                  : holds_nothing(why);

    tree_close(&directory);
    return ok;
}

/* A reader moves messages from new/ to cur/ meanwhile. In this order none is missed. */
static bool count_folder(struct tree folder, struct usage *used, struct outcome *why)
{
    struct tally tally = {*used};
    struct arena scratch = {0};

    folder.arena = &scratch;

    bool ok = count_directory(&folder, "new", count_in_new, &tally, why);
    ok = ok && count_directory(&folder, "cur", count_in_cur, &tally, why);
    arena_free(&scratch);
    *used = tally.used;
    return ok;
}

static bool count_subfolder(void *used, const struct tree *mailbox, const char *name,
                            struct outcome *why)
{
    struct tree folder;

    if (name[0] != '.' || strcmp(name, QUOTA_EXEMPT_FOLDER) == 0)
        return true;

    bool ok = tree_enter(&folder, mailbox, name, TREE_EXISTING, why)
                  ? count_folder(folder, used, why)
                  : holds_nothing(why);
    tree_close(&folder);
    return ok;
}

bool quota_count(const struct tree *mailbox, struct quota *quota, struct outcome *why)
{
    quota->used = (struct usage){0};
    return count_folder(*mailbox, &quota->used, why) &&
           tree_visit(mailbox, count_subfolder, &quota->used, why);
}

bool quota_recount(const struct tree *mailbox, struct quota *quota, struct outcome *why)
{
    struct text content = text_new(mailbox->arena);
    struct usage limit = quota->limit;

    if (!quota_count(mailbox, quota, why))
        return false;
    if (limit.bytes + limit.messages == 0)
        return true;
    if (limit.bytes > 0)
        text_format(&content, "%" PRIu64 "S%s", limit.bytes, limit.messages > 0 ? "," : "");
    if (limit.messages > 0)
        text_format(&content, "%" PRIu64 "C", limit.messages);
    text_format(&content, "\n%" PRIu64 " %" PRIu64 "\n", quota->used.bytes, quota->used.messages);
    if (!tmp_replace_file(mailbox, "maildirsize", text_bytes(&content), 0, why))
        return false;
    unlinkat(mailbox->fd, PENDING, 0);
    return true;
}

bool quota_estimate(const struct tree *mailbox, struct quota *quota)
{
    struct text content = text_new(mailbox->arena);
    struct quota found;
    struct outcome ignored;
    struct stat pending;

    if (!tree_examine(mailbox, PENDING, &pending, &ignored) || pending.st_nlink > 0 ||
        !tree_read_file(mailbox, "maildirsize", LONGEST, &content, NULL, &ignored) ||
        !quota_parse(text_bytes(&content), &found) || found.limit.bytes != quota->limit.bytes ||
        found.limit.messages != quota->limit.messages)
        return false;
    *quota = found;
    return true;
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

bool quota_expect(const struct tree *mailbox, struct outcome *why)
{
    int fd;

    if (!tree_open_file(mailbox, PENDING, O_WRONLY | O_CREAT | O_EXCL, &fd, why))
        return why->error == EEXIST;
    file_drop(&fd);
    return true;
}

bool quota_add(const struct tree *mailbox, uint64_t size, struct outcome *why)
{
    const char *path = tree_path(mailbox, "maildirsize");
    int fd;
    bool opened = tree_open_file(mailbox, "maildirsize", O_WRONLY | O_APPEND, &fd, why);

    if (!opened && why->error == ENOENT)
        return true;

    bool ok = opened &&
              file_write(fd, bytes_of(arena_format(mailbox->arena, "%" PRIu64 " 1\n", size)), path,
                         why) &&
              file_close(&fd, path, why);
    file_drop(&fd);
    /* Without maildirsize, the next delivery counts. */
    unlinkat(mailbox->fd, ok ? PENDING : "maildirsize", 0);
    return ok;
}
