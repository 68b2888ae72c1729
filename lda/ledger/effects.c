#include "lda/ledger/effects.h"

#include <fcntl.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lda/ledger/digest.h"
#include "lda/ledger/older.h"
#include "lda/system/file.h"
#include "mime/xtext.h"

#define UNFINISHED "unfinished"

bool effects_are_pending(const struct ledger *ledger)
{
    struct tree folder;
    struct outcome why;
    bool are_pending = !ledger_look_in(ledger, PLACE_MAILBOX, UNFINISHED, &folder, &why) ||
                       records_have_any(&folder, !ledger->is_dry_run) || older_are_pending(ledger);

    tree_close(&folder);
    return are_pending;
}

static const char *key_of(const struct effects *effects, const char *verb, const char *whom)
{
    return arena_format(effects->ledger->arena, "%s %s", verb, whom);
}

/* Two folders' names may differ only in case. Then the second counts as not done. */
static struct effect *find(const struct effects *effects, const char *verb, const char *whom)
{
    struct effect *effect = NULL;

    if (effects->list.count > 0)
        effect = word_set_value(&effects->index, key_of(effects, verb, whom));
    return effect != NULL && strcmp(effect->whom, whom) == 0 ? effect : NULL;
}

static struct effect *add(struct effects *effects, const char *verb, const char *whom)
{
    struct arena *arena = effects->ledger->arena;
    struct effect *effect = find(effects, verb, whom);

    if (effect != NULL)
        return effect;
    effect = arena_alloc(arena, sizeof *effect);
    *effect = (struct effect){verb, whom};
    *PUSH(arena, &effects->list) = effect;
    word_set_put(arena, &effects->index, key_of(effects, verb, whom), effect);
    return effect;
}

bool effects_have(const struct effects *effects, const char *verb, const char *whom)
{
    const struct effect *effect = find(effects, verb, whom);

    return effect != NULL && effect->note != NULL;
}

bool effects_have_any(const struct effects *effects)
{
    EACH (effect, &effects->list)
        if ((*effect)->note != NULL && strcmp((*effect)->verb, VERB_JOURNEY) != 0)
            return true;
    return false;
}

const char *effects_any(const struct effects *effects, const char *verb)
{
    EACH (effect, &effects->list)
        if ((*effect)->note != NULL && strcmp((*effect)->verb, verb) == 0)
            return (*effect)->whom;
    return NULL;
}

const char *effects_evidence(const struct effects *effects, const char *verb, const char *whom)
{
    const struct effect *effect = find(effects, verb, whom);

    return effect != NULL && effect->is_claimed && effect->note == NULL ? effect->evidence : NULL;
}

bool effects_have_all_copies(const struct effects *effects)
{
    bool has_copy = false;

    EACH (effect, &effects->list) {
        if (strcmp((*effect)->verb, VERB_STORE) != 0)
            continue;
        if ((*effect)->note != NULL)
            has_copy = true;
        else if ((*effect)->is_claimed)
            return false;
    }
    return has_copy;
}

void effects_claim(struct effects *effects, const char *verb, const char *whom)
{
    struct arena *arena = effects->ledger->arena;

    add(effects, verb, whom)->is_claimed = true;
    strings_add(arena, &effects->unsynced,
                arena_format(arena, "claim %s %s .", verb, xtext_encode(arena, whom)));
}

static void drop_claims(struct effects *effects)
{
    EACH (effect, &effects->list)
        (*effect)->is_claimed = false;
}

void effects_release_claims(struct effects *effects)
{
    if (effects->list.count > 0)
        strings_add(effects->ledger->arena, &effects->unsynced, "release .");
    drop_claims(effects);
}

void effects_confirm(struct effects *effects, const char *verb, const char *whom, const char *note)
{
    struct arena *arena = effects->ledger->arena;

    add(effects, verb, whom)->note = note;
    strings_add(arena, &effects->unsynced,
                arena_format(arena, "done %s %s %s .", verb, xtext_encode(arena, whom),
                             xtext_encode(arena, note)));
}

/* Nothing of the entry names a record in its mailbox, so it may be renamed between attempts. */
static bool name_file(struct effects *effects, enum place place, const char **name,
                      struct outcome *why)
{
    const struct ledger *ledger = effects->ledger;
    const char *owner = place == PLACE_SITE_STATE && ledger->login != NULL ? ledger->login : "";

    /* The leading block is left out, because some MTAs date it anew for each attempt. */
    if (effects->digest == NULL &&
        !digest_bytes("", &effects->envelope, effects->message, effects->message->leading_length,
                      &effects->digest, why))
        return false;
    *name = arena_format(ledger->arena, "effects.%s.%d",
                         digest_words(ledger->arena, owner, &(struct strings){&effects->digest, 1}),
                         EFFECTS_LIFETIME);
    return true;
}

bool effects_read_file(struct effects *effects, struct effects_file file, struct bytes *lines,
                       struct outcome *why)
{
    struct text content = text_new(effects->ledger->arena);
    struct stat status;

    *PUSH(effects->ledger->arena, &effects->files) = file;
    if (!tree_read_file(&file.folder, file.name, EFFECTS_SIZE_LIMIT, &content, &status, why))
        return false;
    *lines = text_bytes(&content);
    if (status.st_mtime == 0 || time(NULL) - status.st_mtime < EFFECTS_LIFETIME)
        return true;
    lines->length = 0;
    if (!effects->ledger->is_dry_run)
        unlinkat(file.folder.fd, file.name, 0);
    return true;
}

size_t effects_split(struct arena *arena, struct bytes line, const char **words, size_t room)
{
    struct bytes word;
    size_t count = 0;

    for (; bytes_cut(&line, ' ', &word); count++) {
        if (count == room)
            return 0;
        words[count] = xtext_decode(arena, bytes_string(arena, word));
        if (words[count] == NULL)
            return 0;
    }
    return count;
}

void effects_read_lines(struct effects *effects, struct bytes lines)
{
    bool is_anothers = false;
    struct bytes line;

    while (bytes_cut(&lines, '\n', &line)) {
        const char *words[5];
        size_t count = effects_split(effects->ledger->arena, line, words, COUNT(words));

        if (count < 2 || strcmp(words[count - 1], ".") != 0)
            continue;
        if (count == 3 && strcmp(words[0], "for") == 0)
            is_anothers = strings_have_nocase(&effects->others, words[1]);
        if (is_anothers)
            continue;
        if (count == 2 && strcmp(words[0], "release") == 0)
            drop_claims(effects);
        if (count >= 4 && strcmp(words[0], "claim") == 0) {
            struct effect *effect = add(effects, words[1], words[2]);

            effect->is_claimed = true;
            effect->evidence = count == 5 ? words[3] : NULL;
        }
        if (count == 5 && strcmp(words[0], "done") == 0)
            add(effects, words[1], words[2])->note = words[3];
    }
}

bool effects_recall(struct effects *effects, enum place place, struct outcome *why)
{
    struct effects_file file;
    struct bytes lines = {0};

    if (!ledger_look_in(effects->ledger, place, UNFINISHED, &file.folder, why))
        return false;

    bool has_any = records_have_any(&file.folder, !effects->ledger->is_dry_run);
    if (!has_any || !name_file(effects, place, &file.name, why)) {
        tree_close(&file.folder);
        return !has_any && older_recall(effects, place, why);
    }
    if (!effects_read_file(effects, file, &lines, why))
        return false;
    effects_read_lines(effects, lines);
    return older_recall(effects, place, why);
}

bool effects_open(struct effects *effects, struct outcome *why)
{
    return ledger_open(effects->ledger, effects->place, UNFINISHED, &effects->folder, why);
}

bool effects_sync(struct effects *effects, struct outcome *why)
{
    const struct ledger *ledger = effects->ledger;
    struct effects_file file;
    int fd;

    if (!effects_open(effects, why))
        return false;
    if (ledger->is_dry_run)
        return true;
    file.folder = effects->folder;
    file.folder.is_borrowed = true;
    if (!name_file(effects, effects->place, &file.name, why) ||
        !tree_touch(&file.folder, file.name, why))
        return false;
    *PUSH(ledger->arena, &effects->files) = file;
    if (!tree_open_file(&file.folder, file.name, O_WRONLY | O_APPEND, &fd, why))
        return false;

    /* The first line end closes whatever a crash has left open. */
    const char *text =
        arena_format(ledger->arena, "\nfor %s .\n%s\n", xtext_encode(ledger->arena, ledger->dn),
                     strings_join(ledger->arena, &effects->unsynced, "\n"));
    const char *path = tree_path(&file.folder, file.name);
    bool ok = file_write(fd, bytes_of(text), path, why) && file_sync(fd, path, why) &&
              file_close(&fd, path, why) && file_sync(file.folder.fd, file.folder.path, why);

    file_drop(&fd);
    if (ok)
        effects->unsynced.count = 0;
    return ok;
}

/* A record that cannot be removed expires. */
void effects_release(struct effects *effects)
{
    EACH (file, &effects->files)
        if (!effects->ledger->is_dry_run)
            unlinkat(file->folder.fd, file->name, 0);
}

void effects_close(struct effects *effects)
{
    EACH (file, &effects->files)
        tree_close(&file->folder);
    tree_close(&effects->folder);
}
