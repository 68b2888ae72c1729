#include "lda/ledger/older.h"

#include <string.h>
#include <time.h>

#include "lda/ledger/digest.h"

static bool look_in(const struct ledger *ledger, enum place place, struct tree *records,
                    struct outcome *why)
{
    struct arena *arena = ledger->arena;
    struct records_place where = {ledger->mailbox, ledger->owners,
                                  arena_format(arena, "%s/v1", ledger->directory)};

    *records = TREE_CLOSED;
    if (place == PLACE_SITE_STATE && ledger->shared == NULL)
        return true;
    if (place == PLACE_SITE_STATE)
        where = records_in_state(arena, ledger->shared,
                                 digest_words(arena, ledger->dn, &(struct strings){0}), "v1");
    return records_look_in(records, arena, where, why);
}

/* A record can be added to for as long as it counts, so its folder may be older than that. */
static bool may_hold_unfinished(const struct tree *records)
{
    struct stat status;

    if (records->fd < 0)
        return false;
    return fstat(records->fd, &status) != 0 || time(NULL) - status.st_mtime < 2L * EFFECTS_LIFETIME;
}

bool older_has_record(const struct ledger *ledger, const struct record *record, bool *is_there,
                      struct outcome *why)
{
    struct tree records;
    const char *name;

    *is_there = false;

    bool ok = look_in(ledger, ledger_place(ledger), &records, why);
    if (ok && records.fd >= 0)
        ok = record_name(ledger->arena, record, ledger->dn, &name, why) &&
             record_is_live(&records, name, record->counts_for, is_there, why);
    tree_close(&records);
    return ok;
}

bool older_recall(struct effects *effects, enum place place, struct outcome *why)
{
    const struct ledger *ledger = effects->ledger;
    struct effects_file file;
    struct bytes lines, line;
    bool has_copy = false, has_all_copies = false;

    if (!look_in(ledger, place, &file.folder, why))
        return false;

    bool may_hold = may_hold_unfinished(&file.folder);
    if (!may_hold || !digest_bytes(ledger->dn, &effects->envelope, effects->message,
                                   effects->message->leading_length, &effects->older_digest, why)) {
        tree_close(&file.folder);
        return !may_hold;
    }
    file.name =
        arena_format(ledger->arena, "progress1.%s.%d", effects->older_digest, EFFECTS_LIFETIME);
    if (!effects_read_file(effects, file, &lines, why))
        return false;
    while (bytes_cut(&lines, '\n', &line)) {
        const char *words[3];

        if (effects_split(ledger->arena, line, words, 3) != 3 || strcmp(words[2], "done") != 0)
            continue;
        has_copy |= strcmp(words[0], VERB_STORE) == 0;
        has_all_copies |= strcmp(words[0], "copies") == 0;
        if (strcmp(words[0], "share") == 0)
            effects_confirm(effects, VERB_DELIVER, ledger->dn, "");
        else
            effects_confirm(effects, words[0], words[1], "");
    }

    /* 0.3 did not name the copies that it owed. A folder that cannot exist stands for them. */
    if (has_all_copies)
        effects_confirm(effects, VERB_STORE, "/", "");
    else if (has_copy)
        effects_claim(effects, VERB_STORE, "/");
    return true;
}

bool older_has_step(struct effects *effects, int kind, const char *place,
                    const struct strings *recipients)
{
    struct arena *arena = effects->ledger->arena;
    struct outcome ignored;
    bool is_live = false;

    if (effects->older_digest == NULL)
        return false;

    const char *words[] = {effects->older_digest, place, strings_join(arena, recipients, "\n")};
    const char *name = arena_format(
        arena, "step%d.%s.%d", kind,
        digest_words(arena, effects->ledger->dn, &(struct strings){words, COUNT(words)}),
        EFFECTS_LIFETIME);
    EACH (file, &effects->files) {
        struct effects_file step = {file->folder, name};

        if (!record_is_live(&step.folder, name, EFFECTS_LIFETIME, &is_live, &ignored) || !is_live)
            continue;
        step.folder.is_borrowed = true;
        *PUSH(arena, &effects->files) = step;
        return true;
    }
    return false;
}

static bool notice_unfinished(void *is_live, const struct tree *records, const char *name,
                              struct outcome *why)
{
    bool is_unfinished = strncmp(name, "progress1.", strlen("progress1.")) == 0 ||
                         strncmp(name, "step", strlen("step")) == 0;

    return !is_unfinished || *(bool *)is_live ||
           record_is_live(records, name, EFFECTS_LIFETIME, is_live, why);
}

bool older_are_pending(const struct ledger *ledger)
{
    struct tree records;
    struct outcome why;
    bool is_live = false;
    bool ok = look_in(ledger, PLACE_MAILBOX, &records, &why);

    if (ok && may_hold_unfinished(&records))
        ok = tree_visit(&records, notice_unfinished, &is_live, &why);
    tree_close(&records);
    return !ok || is_live;
}

void older_sweep(const struct ledger *ledger, enum place place)
{
    struct tree records;
    struct outcome ignored;

    if (look_in(ledger, place, &records, &ignored) && records.fd >= 0)
        records_sweep(&records);
    tree_close(&records);
}
