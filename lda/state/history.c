#include "lda/state/history.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "lda/modules/digest_module.h"

struct feeding {
    const struct digest_module *module;
    struct digest *digest;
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

static bool locate(const struct history *history, enum history_place place,
                   struct location *location, struct outcome *why)
{
    if (place == HISTORY_IN_MAILBOX) {
        *location = (struct location){history->mailbox, history->directory, true};
        return true;
    }
    *location = (struct location){history->shared};
    return history_digest(history, &(struct strings){0}, &location->folder, why);
}

/* Where new records go. */
static bool locate_own(const struct history *history, struct location *location,
                       struct outcome *why)
{
    bool prefers_mailbox = history->keeps_copy || history->shared == NULL;

    if (history->mailbox != NULL && prefers_mailbox)
        return locate(history, HISTORY_IN_MAILBOX, location, why);
    if (history->shared != NULL)
        return locate(history, HISTORY_IN_SITE_STATE, location, why);
    return FAIL_SETTING(why, "the recipient has no mailbox to keep state in: set site.state");
}

/* Every delivery looks, and most mailboxes have no records. So one call finds that out. */
static bool is_absent(struct arena *arena, struct location location)
{
    const char *path = arena_format(arena, "%s/%s", location.parent, location.folder);

    return faccessat(AT_FDCWD, path, F_OK, AT_EACCESS) != 0 && errno == ENOENT;
}

bool history_look_in(const struct history *history, enum history_place place, struct tree *records,
                     struct outcome *why)
{
    const char *parent = place == HISTORY_IN_MAILBOX ? history->mailbox : history->shared;
    struct location location;

    *records = TREE_CLOSED;
    if (parent == NULL)
        return true;
    if (!locate(history, place, &location, why))
        return false;
    if (is_absent(history->arena, location))
        return true;
    if (records_open(records, history->arena, location, TREE_EXISTING, why))
        return true;
    return !outcome_is_passing_fault(why);
}

bool history_open(struct history *history, struct outcome *why)
{
    struct arena *arena = history->arena;
    struct location place;

    if (history->records.fd >= 0)
        return true;
    if (!locate_own(history, &place, why))
        return false;
    if (history->is_dry_run)
        return tree_check_writable(arena, arena_format(arena, "%s/%s", place.parent, place.folder),
                                   why);
    return records_open(&history->records, arena, place, TREE_CREATE, why);
}

void history_close(struct history *history)
{
    tree_close(&history->records);
}

bool history_recalls(struct history *history, struct record record, bool *exists,
                     struct outcome *why)
{
    struct tree records;
    struct location place;

    *exists = false;
    if (history->records.fd >= 0)
        return record_exists(&history->records, record, exists, why);
    if (!locate_own(history, &place, why))
        return false;
    if (!records_open(&records, history->arena, place, TREE_EXISTING, why))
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
