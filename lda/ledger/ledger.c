#include "lda/ledger/ledger.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "lda/ledger/digest.h"
#include "lda/ledger/older.h"
#include "lda/system/deadline.h"
#include "lda/system/file.h"

/* For another process's claim. */
enum { PATIENCE_MS = 10000, PAUSE_MS = 2 };

bool ledger_has_place(const struct ledger *ledger)
{
    return ledger->mailbox != NULL || ledger->shared != NULL;
}

enum place ledger_place(const struct ledger *ledger)
{
    if (ledger->mailbox != NULL && (ledger->keeps_copy || ledger->shared == NULL))
        return PLACE_MAILBOX;
    return PLACE_SITE_STATE;
}

/* In site.state each account has its own folder, and the entries that it serves share that. */
static struct records_place folder_in(const struct ledger *ledger, enum place place,
                                      const char *below)
{
    struct arena *arena = ledger->arena;

    if (place == PLACE_SITE_STATE)
        return records_in_state(arena, ledger->shared, arena_format(arena, "v2.%u", geteuid()),
                                below);
    return (struct records_place){ledger->mailbox, ledger->owners,
                                  arena_format(arena, "%s/v2/%s", ledger->directory, below)};
}

bool ledger_look_in(const struct ledger *ledger, enum place place, const char *below,
                    struct tree *records, struct outcome *why)
{
    return records_look_in(records, ledger->arena, folder_in(ledger, place, below), why);
}

bool ledger_open(const struct ledger *ledger, enum place place, const char *below,
                 struct tree *records, struct outcome *why)
{
    struct arena *arena = ledger->arena;

    if (records->fd >= 0)
        return true;

    struct records_place where = folder_in(ledger, place, below);
    if (where.top == NULL)
        return FAIL_SETTING(why, "the recipient has no mailbox to keep state in: set site.state");
    if (ledger->is_dry_run)
        return tree_check_writable(arena, arena_format(arena, "%s/%s", where.top, where.folder),
                                   why) &&
               owners_check(arena, where.top, NULL, where.owners, why) &&
               records_look_in(records, arena, where, why);
    if (!records_open(records, arena, where, TREE_CREATE, why))
        return false;
    records_sweep(records);
    older_sweep(ledger, place);
    return true;
}

bool record_name(struct arena *arena, const struct record *record, const char *owner,
                 const char **name, struct outcome *why)
{
    struct strings words = {0};
    const char *digest = NULL;

    if (record->message != NULL) {
        if (!digest_message(owner, record->sender, record->message, &digest, why))
            return false;
        strings_add(arena, &words, digest);
    }
    strings_add_all(arena, &words, &record->words);
    if (record->words.count > 0)
        digest = digest_words(arena, owner, &words);
    *name = arena_format(arena, "%s.%s.%lld", record->kind, digest, (long long)record->lifetime);
    return true;
}

static const char *claim_file(const struct ledger *ledger, const char *name)
{
    return arena_format(ledger->arena, "claim.%s", name);
}

static struct claim *held_claim(const struct ledger *ledger, const char *name)
{
    EACH (claim, &ledger->claims)
        if (claim->fd >= 0 && strcmp(claim->name, name) == 0)
            return claim;
    return NULL;
}

/* A lock ends with its process, so a crash leaves no claim. *fd stays -1 while another has it. */
static bool try_lock(const struct tree *records, const char *file, int *fd, struct outcome *why)
{
    struct stat locked, named;

    if (!tree_open_file(records, file, O_RDWR | O_CREAT | O_EXCL, fd, why) &&
        (why->error != EEXIST || !tree_open_file(records, file, O_RDWR, fd, why)))
        return why->error == ENOENT;

    /* Where the file system has no locks, only those who come later are kept out. */
    bool is_taken = flock(*fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    bool ok = tree_examine(records, file, &named, why) &&
              (fstat(*fd, &locked) == 0 || FAIL_ERRNO(why, "cannot examine %s", file));
    if (!ok || is_taken || locked.st_ino != named.st_ino)
        file_drop(fd);
    return ok;
}

static void drop_claim(const struct ledger *ledger, struct claim *claim)
{
    if (claim->fd >= 0)
        unlinkat(ledger->records.fd, claim_file(ledger, claim->name), 0);
    file_drop(&claim->fd);
}

bool ledger_claim(struct ledger *ledger, struct record *record, bool *won, struct outcome *why)
{
    enum place place = ledger_place(ledger);
    const struct tree *records = &ledger->records;
    struct deadline deadline = deadline_in(PATIENCE_MS);
    bool is_there;

    /* In a mailbox the owner's name outlives a move in the directory. */
    const char *owner =
        place == PLACE_MAILBOX && ledger->login != NULL ? ledger->login : ledger->dn;
    if (!record_name(ledger->arena, record, owner, &record->name, why) ||
        !older_has_record(ledger, record, &is_there, why))
        return false;
    *won = !is_there;
    if (is_there || held_claim(ledger, record->name) != NULL)
        return true;
    if (!ledger_open(ledger, place, "", &ledger->records, why))
        return false;

    /* The last look is taken under the lock. */
    struct claim claim = {record->name, -1};
    bool ok;
    while ((ok = record_is_live(records, claim.name, record->counts_for, &is_there, why))) {
        if (is_there || claim.fd >= 0 || ledger->is_dry_run)
            break;
        if (deadline_left(deadline) == 0)
            return FAIL(why, "4.3.0", "another process holds %s", tree_path(records, claim.name));
        if (!try_lock(records, claim_file(ledger, claim.name), &claim.fd, why))
            return false;
        if (claim.fd < 0)
            poll(NULL, 0, PAUSE_MS);
    }
    *won = ok && !is_there;
    if (*won)
        *PUSH(ledger->arena, &ledger->claims) = claim;
    else
        drop_claim(ledger, &claim);
    return ok;
}

bool ledger_confirm(struct ledger *ledger, const struct record *record, struct outcome *why)
{
    struct claim *claim = held_claim(ledger, record->name);
    const struct tree *records = &ledger->records;

    if (claim == NULL)
        return true;
    if (futimens(claim->fd, NULL) != 0 ||
        renameat(records->fd, claim_file(ledger, claim->name), records->fd, claim->name) != 0)
        return FAIL_ERRNO(why, "cannot write %s", tree_path(records, claim->name));
    return file_close(&claim->fd, tree_path(records, claim->name), why) &&
           file_sync(records->fd, records->path, why);
}

void ledger_release(struct ledger *ledger, const struct record *record)
{
    struct claim *claim = held_claim(ledger, record->name);

    if (claim != NULL)
        drop_claim(ledger, claim);
    else if (!ledger->is_dry_run)
        unlinkat(ledger->records.fd, record->name, 0);
}

void ledger_close(struct ledger *ledger)
{
    EACH (claim, &ledger->claims)
        drop_claim(ledger, claim);
    tree_close(&ledger->records);
}
