#include "lda/ledger/ledger.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lda/ledger/digest.h"
#include "lda/ledger/older.h"
#include "lda/system/file.h"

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

bool ledger_enter(const struct ledger *ledger, enum place place, const char *below,
                  struct tree *records, struct outcome *why)
{
    struct arena *arena = ledger->arena;
    struct records_place where = folder_in(ledger, place, below);

    if (where.top == NULL)
        return FAIL_SETTING(why, "the recipient has no mailbox to keep state in: set site.state");
    if (ledger->is_dry_run)
        return tree_check_writable(arena, arena_format(arena, "%s/%s", where.top, where.folder),
                                   why) &&
               owners_check(arena, where.top, NULL, where.owners, why) &&
               records_look_in(records, arena, where, why);
    return records_open(records, arena, where, TREE_CREATE, why);
}

bool ledger_open(const struct ledger *ledger, enum place place, const char *below,
                 struct tree *records, struct outcome *why)
{
    if (records->fd >= 0)
        return true;
    if (!ledger_enter(ledger, place, below, records, why))
        return false;
    if (ledger->is_dry_run)
        return true;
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
    bool ok = record_is_live(records, claim.name, record->counts_for, &is_there, why);
    if (ok && !is_there && !ledger->is_dry_run)
        ok = record_lock(records, claim_file(ledger, claim.name), &claim.fd, why) &&
             record_is_live(records, claim.name, record->counts_for, &is_there, why);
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
