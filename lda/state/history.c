#include "lda/state/history.h"

#include <errno.h>
#include <string.h>

#include "lda/modules/digest_module.h"

struct feeding {
    const struct digest_module *module;
    struct digest *digest;
};

/* Records are kept in PARENT/FOLDER. */
struct place {
    const char *parent;
    const char *folder;
};

static bool feed(void *context, struct bytes piece, struct outcome *why)
{
    const struct feeding *feeding = context;

    (void)why;
    feeding->module->add(feeding->digest, piece);
    return true;
}

/* Each word goes in with its NUL, so that no two lists give the same bytes. */
static void feed_word(const struct feeding *feeding, const char *word)
{
    feeding->module->add(feeding->digest, (struct bytes){word, strlen(word) + 1});
}

static bool start_digest(const struct history *history, const struct strings *words,
                         struct feeding *feeding, struct outcome *why)
{
    if (!module_digest(&feeding->module, why))
        return false;
    feeding->digest = feeding->module->start(history->arena);
    feed_word(feeding, lower_case(history->arena, history->dn));
    EACH (word, words)
        feed_word(feeding, *word != NULL ? *word : "");
    return true;
}

bool history_digest(const struct history *history, const struct strings *words, const char **digest,
                    struct outcome *why)
{
    struct feeding feeding;

    if (!start_digest(history, words, &feeding, why))
        return false;
    *digest = feeding.module->finish(history->arena, feeding.digest);
    return true;
}

bool history_digest_bytes(const struct history *history, const struct strings *words,
                          struct message *message, size_t offset, const char **digest,
                          struct outcome *why)
{
    struct feeding feeding;

    if (!start_digest(history, words, &feeding, why) || !message_spool(message, why) ||
        !message_copy(message, offset, feed, &feeding, why))
        return false;
    *digest = feeding.module->finish(history->arena, feeding.digest);
    return true;
}

bool history_digest_message(const struct history *history, const char *sender,
                            struct message *message, const char **digest, struct outcome *why)
{
    static const char *const identifying[] = {"Message-ID", "From", "Date", "Subject"};
    struct arena *arena = history->arena;
    struct strings words = {0};

    strings_add(arena, &words, lower_case(arena, sender));
    EACH_ROW (name, identifying)
        strings_add(arena, &words, header_text(arena, &message->header, *name));
    return history_digest_bytes(history, &words, message, message->header_length, digest, why);
}

bool history_has_place(const struct history *history)
{
    return history->mailbox != NULL || history->shared != NULL;
}

static bool find_place(const struct history *history, struct place *place, struct outcome *why)
{
    bool prefers_mailbox = history->keeps_copy || history->shared == NULL;

    if (history->mailbox != NULL && prefers_mailbox) {
        *place = (struct place){history->mailbox, "doorstep-state"};
        return true;
    }
    if (history->shared == NULL)
        return FAIL_SETTING(why, "the recipient has no mailbox to keep state in: set site.state");
    place->parent = history->shared;
    return history_digest(history, &(struct strings){0}, &place->folder, why);
}

bool history_open(struct history *history, struct outcome *why)
{
    struct arena *arena = history->arena;
    struct place place;

    if (history->records.fd >= 0)
        return true;
    if (!find_place(history, &place, why))
        return false;
    if (history->is_dry_run)
        return tree_check_writable(arena, arena_format(arena, "%s/%s", place.parent, place.folder),
                                   why);
    return records_open(&history->records, arena, place.parent, place.folder, TREE_CREATE, why);
}

void history_close(struct history *history)
{
    tree_close(&history->records);
}

bool history_recalls(struct history *history, struct record record, bool *exists,
                     struct outcome *why)
{
    struct tree records;
    struct place place;

    *exists = false;
    if (history->records.fd >= 0)
        return record_exists(&history->records, record, exists, why);
    if (!find_place(history, &place, why))
        return false;
    if (!records_open(&records, history->arena, place.parent, place.folder, TREE_EXISTING, why))
        return why->error == ENOENT;

    bool ok = record_exists(&records, record, exists, why);
    tree_close(&records);
    return ok;
}

bool history_claim(struct history *history, struct record record, bool *won, struct outcome *why)
{
    bool exists;

    if (!history_open(history, why))
        return false;
    if (!history->is_dry_run)
        return record_claim(&history->records, record, won, why);
    if (!history_recalls(history, record, &exists, why))
        return false;
    *won = !exists;
    return true;
}

void history_release(struct history *history, struct record record)
{
    if (!history->is_dry_run)
        record_release(&history->records, record);
}
