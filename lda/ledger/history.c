#include "lda/ledger/history.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lda/ledger/digest.h"
#include "lda/system/file.h"
#include "mime/xtext.h"

#define FOLDER "history"
#define VERB_FIRST "first"

static bool read_record(struct history *history, struct outcome *why)
{
    const struct ledger *ledger = history->before.ledger;
    const char *path = tree_path(&history->folder, history->name);
    struct text lines = text_new(ledger->arena);
    struct stat status;

    if (fstat(history->fd, &status) != 0)
        return FAIL_ERRNO(why, "cannot examine %s", path);
    history->is_empty = status.st_size == 0 || time(NULL) - status.st_mtime >= HISTORY_LIFETIME;
    if (status.st_size == 0 || (history->is_empty && ledger->is_dry_run))
        return true;
    if (history->is_empty)
        return ftruncate(history->fd, 0) == 0 || FAIL_ERRNO(why, "cannot empty %s", path);
    if (!file_read(history->fd, EFFECTS_SIZE_LIMIT, path, &lines, why))
        return false;
    effects_read_lines(&history->before, text_bytes(&lines));

    const char *first = effects_any(&history->before, VERB_FIRST);
    history->first = first != NULL ? strtol(first, NULL, 10) : status.st_mtime;
    return true;
}

/* Entries that share a mailbox share what is in it. */
bool history_open(struct history *history, const struct ledger *ledger, const char *identity,
                  struct outcome *why)
{
    enum place place = ledger_place(ledger);
    const char *digest = digest_words(ledger->arena, place == PLACE_MAILBOX ? "" : ledger->dn,
                                      &(struct strings){&identity, 1});

    *history = HISTORY_CLOSED;
    history->before.ledger = ledger;
    history->name = arena_format(ledger->arena, "copies.%s.%d", digest, HISTORY_LIFETIME);

    /* A sweep that finds expired records goes on, so one for every eighth record keeps up. */
    bool ok = ledger_enter(ledger, place, FOLDER, &history->folder, why);
    if (ok && digest[0] < '2' && !ledger->is_dry_run)
        records_sweep(&history->folder);
    if (ok && !ledger->is_dry_run)
        ok = record_lock(&history->folder, history->name, &history->fd, why);
    else if (ok && tree_has(&history->folder, history->name))
        ok = tree_open_file(&history->folder, history->name, O_RDONLY, &history->fd, why);
    history->is_open = ok && (history->fd < 0 || read_record(history, why));
    if (!history->is_open)
        history_close(history);
    return history->is_open;
}

/* The first line end closes whatever a crash has left open. */
static bool append(struct history *history, const char *lines)
{
    struct arena *arena = history->before.ledger->arena;
    struct outcome ignored;

    if (history->is_empty)
        lines =
            arena_format(arena, "\ndone " VERB_FIRST " %lld  .%s", (long long)time(NULL), lines);
    history->is_empty = false;
    return file_write(history->fd, bytes_of(lines), history->name, &ignored);
}

static bool is_writable(const struct history *history)
{
    return history->fd >= 0 && !history->before.ledger->is_dry_run;
}

bool history_confirm(struct history *history, const char *verb, const struct strings *whom)
{
    if (!is_writable(history) || whom->count == 0)
        return false;

    struct arena *arena = history->before.ledger->arena;
    struct text lines = text_new(arena);
    EACH (one, whom)
        text_format(&lines, "\ndone %s %s  .", verb, xtext_encode(arena, *one));
    return append(history, lines.data);
}

bool history_claim(struct history *history, const char *verb, const char *whom,
                   const char *evidence)
{
    if (!is_writable(history))
        return false;

    struct arena *arena = history->before.ledger->arena;
    return append(history, arena_format(arena, "\nclaim %s %s %s .", verb,
                                        xtext_encode(arena, whom), xtext_encode(arena, evidence)));
}

bool history_release(const struct history *history)
{
    static const char line[] = "\nrelease .";

    return is_writable(history) && write(history->fd, line, strlen(line)) == (ssize_t)strlen(line);
}

void history_close(struct history *history)
{
    if (is_writable(history) && history->is_empty)
        unlinkat(history->folder.fd, history->name, 0);
    file_drop(&history->fd);
    tree_close(&history->folder);
}
