#include "lda/state/history.h"

#include <errno.h>
#include <string.h>

#include "lda/delivery/plan/route.h"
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

bool history_digest(struct delivery *delivery, const struct strings *words, size_t offset,
                    const char **digest, struct outcome *why)
{
    struct feeding feeding;

    if (!module_digest(&feeding.module, why))
        return false;
    feeding.digest = feeding.module->start(delivery->arena);
    feed_word(&feeding, lower_case(delivery->arena, delivery->recipient.entry->dn));
    EACH (word, words)
        feed_word(&feeding, *word != NULL ? *word : "");
    if (offset != WITHOUT_MESSAGE &&
        (!message_spool(delivery->message, why) ||
         !message_copy(delivery->message, offset, feed, &feeding, why)))
        return false;
    *digest = feeding.module->finish(delivery->arena, feeding.digest);
    return true;
}

bool history_digest_message(struct delivery *delivery, const char **digest, struct outcome *why)
{
    static const char *const identifying[] = {"Message-ID", "From", "Date", "Subject"};
    struct strings words = {0};

    strings_add(delivery->arena, &words, lower_case(delivery->arena, delivery->envelope.sender));
    EACH_ROW (name, identifying)
        strings_add(delivery->arena, &words,
                    header_text(delivery->arena, &delivery->message->header, *name));
    return history_digest(delivery, &words, delivery->message->header_length, digest, why);
}

bool history_has_place(const struct delivery *delivery)
{
    return delivery->recipient.mailbox != NULL || delivery->config->site.state != NULL;
}

static bool find_place(struct delivery *delivery, const char **parent, const char **folder,
                       struct outcome *why)
{
    const char *mailbox = delivery->recipient.mailbox, *shared = delivery->config->site.state;

    *parent = mailbox;
    *folder = "doorstep-state";
    if (mailbox != NULL && (shared == NULL || route_keeps_copy(delivery)))
        return true;
    *parent = shared;
    return shared != NULL
               ? history_digest(delivery, &(struct strings){0}, WITHOUT_MESSAGE, folder, why)
               : FAIL_SETTING(why, "the recipient has no mailbox to keep state in: set site.state");
}

static bool open_records(struct delivery *delivery, enum tree_mode mode, struct tree *records,
                         struct outcome *why)
{
    const char *parent, *folder;

    return find_place(delivery, &parent, &folder, why) &&
           records_open(records, delivery->arena, parent, folder, mode, why);
}

bool history_open(struct delivery *delivery, struct outcome *why)
{
    const char *parent, *folder;

    if (delivery->is_rehearsal)
        return find_place(delivery, &parent, &folder, why) &&
               tree_foresee(delivery->arena, arena_format(delivery->arena, "%s/%s", parent, folder),
                            why);
    return delivery->records.fd >= 0 ||
           open_records(delivery, TREE_CREATE, &delivery->records, why);
}

bool history_recalls(struct delivery *delivery, struct record record, bool *exists,
                     struct outcome *why)
{
    struct tree records = TREE_CLOSED;

    *exists = false;

    bool ok = open_records(delivery, TREE_EXISTING, &records, why)
                  ? record_exists(&records, record, exists, why)
                  : why->error == ENOENT;
    tree_close(&records);
    return ok;
}

bool history_claim(struct delivery *delivery, struct record record, bool *won, struct outcome *why)
{
    if (!history_open(delivery, why))
        return false;
    if (!delivery->is_rehearsal)
        return record_claim(&delivery->records, record, won, why);

    bool exists, ok = history_recalls(delivery, record, &exists, why);
    *won = !exists;
    return ok;
}
