#include "lda/maildir/tally.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lda/limits.h"
#include "lda/maildir/count.h"
#include "lda/system/file.h"

#define NAME "doorstep-quota"
#define HEADING "doorstep-quota 1"

/* A change by another program in the instant of one of ours is missed until the next count. */
enum { GUESS_LIMIT = 500, MEMORY_SLOTS = 256, MEMORY_ROW_LIMIT = 1000 };

struct update {
    const struct tally *earlier;
    struct tally rows;
    enum quota_kind kind;
    uint64_t guess_limit;
};

static struct memory {
    struct arena arena;
    const char *path;
    enum quota_kind kind;
    struct tally tally;
} memories[MEMORY_SLOTS];

/* FNV-1a's step, on whole numbers. */
static uint64_t mix(uint64_t hash, uint64_t number)
{
    hash = (hash ^ number) * 0x100000001b3;
    return hash ^ hash >> 32;
}

/* Until the file system's clock has moved on, a further change would leave the same time. */
static bool is_this_instant(struct timespec time)
{
    struct timespec now = {0};
    bool has_whole_seconds = time.tv_nsec == 0;

    clock_gettime(CLOCK_REALTIME_COARSE, &now);
    if (time.tv_sec != now.tv_sec)
        return time.tv_sec > now.tv_sec;
    return has_whole_seconds || time.tv_nsec >= now.tv_nsec;
}

static bool take_stamp(const struct tree *folder, uint64_t *stamp, bool *is_settled,
                       struct outcome *why)
{
    static const char *const parts[] = {"new", "cur"};
    struct stat status;

    *stamp = 0xcbf29ce484222325;
    *is_settled = true;
    EACH_ROW (part, parts) {
        if (!tree_examine(folder, *part, &status, why))
            return false;
        *stamp = mix(*stamp, status.st_ino);
        *stamp = mix(*stamp, (uint64_t)status.st_ctim.tv_sec);
        *stamp = mix(*stamp, (uint64_t)status.st_ctim.tv_nsec);
        if (is_this_instant(status.st_ctim))
            *is_settled = false;
    }
    return true;
}

static const struct tally_row *find_earlier(const struct update *update, uint64_t stamp)
{
    EACH (row, update->earlier)
        if (row->stamp == stamp && row->guesses <= update->guess_limit)
            return row;
    return NULL;
}

static bool update_folder(void *context, const struct tree *tree, const char *directory,
                          struct outcome *why)
{
    struct update *update = context;
    struct tally_row *row = PUSH(tree->arena, &update->rows);
    bool is_settled;

    row->directory = directory;
    if (!take_stamp(tree, &row->stamp, &is_settled, why))
        return false;

    const struct tally_row *earlier = find_earlier(update, row->stamp);
    if (earlier == NULL) {
        update->rows.was_counted = true;
        row->guesses = !is_settled;
        return count_folder(tree, update->kind, &row->used, why);
    }
    row->guesses = earlier->guesses;
    row->used = earlier->used;
    return true;
}

bool tally_update(struct tally *tally, const struct mailbox *mailbox, const struct tree *top,
                  const struct quota_rules *rules, bool exactly, struct outcome *why)
{
    struct update update = {tally, .kind = rules->kind, .guess_limit = exactly ? 0 : GUESS_LIMIT};

    if (!mailbox_walk(mailbox, top, &rules->ignore, update_folder, &update, why))
        return false;
    *tally = update.rows;
    return true;
}

bool tally_add(struct tally *tally, const char *directory, const struct tree *tree, uint64_t size,
               struct outcome *why)
{
    uint64_t stamp;
    bool is_settled;

    if (!take_stamp(tree, &stamp, &is_settled, why))
        return false;
    EACH (row, tally) {
        if (row->directory == NULL || strcmp(row->directory, directory) != 0)
            continue;
        row->stamp = stamp;
        row->guesses++;
        row->used = usage_sum(row->used, (struct usage){size, 1});
    }
    return true;
}

struct usage tally_sum(const struct tally *tally)
{
    struct usage sum = {0};

    EACH (row, tally)
        sum = usage_sum(sum, row->used);
    return sum;
}

bool tally_is_exact(const struct tally *tally)
{
    EACH (row, tally)
        if (row->guesses > 0)
            return false;
    return true;
}

static bool parse_row(struct bytes line, struct tally_row *row)
{
    uint64_t *const numbers[] = {&row->stamp, &row->guesses, &row->used.bytes, &row->used.messages};

    EACH_ROW (number, numbers) {
        line = bytes_trim(line);
        if (!bytes_take_number(&line, *number))
            return false;
    }
    return bytes_equal(line, ";");
}

void tally_load(struct tally *tally, const struct tree *control)
{
    struct text content = text_new(control->arena);
    struct tally_row row = {0};
    struct outcome ignored;
    struct bytes line;

    if (!tree_read_file(control, NAME, LIMIT_TEXT_FILE, &content, NULL, &ignored))
        return;

    struct bytes rest = text_bytes(&content);
    if (!bytes_cut(&rest, '\n', &line) || !bytes_equal(line, HEADING))
        return;
    while (bytes_cut(&rest, '\n', &line) && parse_row(line, &row))
        *PUSH(control->arena, tally) = row;
}

static bool open_for_saving(const struct tree *control, int *fd, struct outcome *why)
{
    if (tree_open_file(control, NAME, O_WRONLY, fd, why))
        return true;
    if (why->error != ENOENT)
        return false;
    return tree_open_file(control, NAME, O_WRONLY | O_CREAT | O_EXCL, fd, why);
}

/* It is written in place and not synced: what a crash leaves of it has stamps that fit nothing. */
bool tally_save(const struct tally *tally, const struct tree *control, struct outcome *why)
{
    const char *path = tree_path(control, NAME);
    struct text content = text_new(control->arena);
    int fd;

    text_add(&content, HEADING "\n");
    EACH (row, tally)
        text_format(&content, "%" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 ";\n", row->stamp,
                    row->guesses, row->used.bytes, row->used.messages);
    if (!open_for_saving(control, &fd, why))
        return false;

    bool ok = file_write(fd, text_bytes(&content), path, why);
    if (ok && ftruncate(fd, (off_t)content.length) != 0)
        ok = FAIL_ERRNO(why, "cannot shorten %s", path);
    ok = ok && file_close(&fd, path, why);
    file_drop(&fd);
    return ok;
}

static struct memory *memory_for(const struct mailbox *mailbox)
{
    uint64_t hash = 0;

    for (const char *at = mailbox->path; *at != '\0'; at++)
        hash = mix(hash, (unsigned char)*at);
    return &memories[hash % MEMORY_SLOTS];
}

static void copy_rows(struct arena *arena, struct tally *to, const struct tally *from)
{
    EACH (row, from)
        *PUSH(arena, to) = (struct tally_row){row->stamp, row->guesses, row->used};
}

void tally_recall(struct tally *tally, const struct mailbox *mailbox, enum quota_kind kind)
{
    const struct memory *memory = memory_for(mailbox);

    if (memory->path != NULL && strcmp(memory->path, mailbox->path) == 0 && memory->kind == kind)
        copy_rows(mailbox->arena, tally, &memory->tally);
}

void tally_remember(const struct tally *tally, const struct mailbox *mailbox, enum quota_kind kind)
{
    struct memory *memory = memory_for(mailbox);

    if (tally->count > MEMORY_ROW_LIMIT)
        return;
    arena_free(&memory->arena);
    *memory = (struct memory){.kind = kind};
    memory->path = arena_string(&memory->arena, mailbox->path);
    copy_rows(&memory->arena, &memory->tally, tally);
}
