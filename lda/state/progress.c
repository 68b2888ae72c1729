#include "lda/state/progress.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "lda/system/file.h"
#include "mime/xtext.h"

#define KIND "progress1"

/* Version 0.2 kept one empty record for each step. */
#define OLDER_KIND "step"

enum { RECORD_SIZE_LIMIT = 256 << 20 };

static bool notice_progress(void *exists, const struct tree *records, const char *name,
                            struct outcome *why)
{
    (void)records, (void)why;
    if (bytes_have_prefix(bytes_of(name), KIND) || bytes_have_prefix(bytes_of(name), OLDER_KIND))
        *(bool *)exists = true;
    return true;
}

bool progress_exists_in(const struct history *history, enum history_place place, bool *exists,
                        struct outcome *why)
{
    struct tree records;

    *exists = false;
    if (!history_look_in(history, place, &records, why))
        return false;
    if (records.fd < 0)
        return true;

    bool ok = tree_visit(&records, notice_progress, exists, why);
    tree_close(&records);
    return ok;
}

bool progress_is_pending(const struct history *history)
{
    struct outcome why;
    bool exists;

    return !progress_exists_in(history, HISTORY_IN_MAILBOX, &exists, &why) || exists;
}

struct progress progress_new(struct history *history, const char *digest)
{
    return (struct progress){history, record_of(history->arena, KIND, digest, PROGRESS_MEMORY)};
}

static int by_text(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

bool progress_read(struct progress *progress, const struct tree *records, struct outcome *why)
{
    struct arena *arena = progress->history->arena;
    struct strings *lines = &progress->lines;
    struct text content = text_new(arena);
    struct stat status;
    struct bytes line;

    if (!tree_read_file(records, progress->record.name, RECORD_SIZE_LIMIT, &content, &status, why))
        return false;
    if (time(NULL) - status.st_mtime >= PROGRESS_MEMORY)
        return true;
    for (struct bytes rest = text_bytes(&content); bytes_cut(&rest, '\n', &line);)
        if (line.length > 0)
            strings_add(arena, lines, bytes_string(arena, line));
    if (lines->count > 1)
        qsort(lines->items, lines->count, sizeof *lines->items, by_text);
    return true;
}

const char *progress_line(struct arena *arena, const char *what, const char *whom)
{
    return arena_format(arena, "%s %s done", what, xtext_encode(arena, whom));
}

bool progress_has(const struct progress *progress, const char *what, const char *whom)
{
    const struct strings *lines = &progress->lines;

    if (lines->count == 0)
        return false;

    const char *line = progress_line(progress->history->arena, what, whom);
    return bsearch(&line, lines->items, lines->count, sizeof line, by_text) != NULL;
}

bool progress_append(const struct progress *progress, const struct strings *lines,
                     struct outcome *why)
{
    struct history *history = progress->history;
    const struct tree *records = &history->records;
    int fd;

    if (!history_open(history, why))
        return false;
    if (history->is_dry_run)
        return true;
    if (!tree_open_file(records, progress->record.name, O_WRONLY | O_CREAT | O_APPEND, &fd, why))
        return false;

    /* The first line end closes whatever a crash has left open. */
    const char *text =
        arena_format(history->arena, "\n%s\n", strings_join(history->arena, lines, "\n"));
    const char *path = tree_path(records, progress->record.name);
    bool ok = file_write(fd, bytes_of(text), path, why) && file_sync(fd, path, why) &&
              file_close(&fd, path, why) && file_sync(records->fd, records->path, why);

    file_drop(&fd);
    return ok;
}
