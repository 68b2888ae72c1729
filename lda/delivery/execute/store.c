#include "lda/delivery/execute/store.h"

#include <unistd.h>

#include "lda/delivery/quota_check.h"
#include "lda/delivery/recipient_mailbox.h"
#include "lda/delivery/trace_fields.h"
#include "lda/delivery/user_notice.h"
#include "lda/maildir/evidence.h"
#include "lda/maildir/keywords.h"
#include "lda/maildir/subscriptions.h"
#include "lda/system/file.h"

/* One copy on its way into an open folder. */
struct storing {
    struct delivery *delivery;
    const struct action *action;
    char mdn_letter; /* of $MDNSent in its name, or NUL */
    struct maildir maildir;
    struct quota quota;
};

bool store_has_quota(const struct delivery *delivery)
{
    struct quota quota = quota_of_recipient(delivery, NULL);

    return quota_has_limit(&quota);
}

bool store_has_room(const struct delivery *delivery, uint64_t size, struct outcome *why)
{
    const struct recipient *recipient = &delivery->recipient;
    const struct mailbox *mailbox;

    if (!store_has_quota(delivery))
        return true;
    if (recipient->mailbox == NULL || recipient_mailbox_is_barred(recipient))
        return true;
    if (!recipient_mailbox(delivery, &mailbox, why))
        return false;

    struct folder inbox = mailbox_inbox(mailbox);
    return quota_check_by_looking(delivery, &inbox, size, why);
}

/* RFC 5232 section 5: a flag that cannot be stored is done without, and its letter is NUL. */
static const char *keyword_letters(struct storing *storing, const struct strings *keywords)
{
    struct delivery *delivery = storing->delivery;
    char *letters = arena_alloc(delivery->arena, keywords->count + 1);
    struct tree control;
    struct outcome why;

    if (keywords->count == 0)
        return letters;
    if (!folder_open_control(&control, storing->action->folder, &storing->maildir.folder, &why) ||
        !keywords_find_letters(&control, keywords, letters, &why))
        log_warning(&delivery->log, "%s", why.text);
    tree_close(&control);
    return letters;
}

/* A Maildir name has its letters in ASCII order. */
static const char *flag_letters(struct storing *storing)
{
    struct arena *arena = storing->delivery->arena;
    bool marks_mdn = storing->delivery->plan.mdn_refusal == NULL;
    struct text sorted = text_new(arena);
    struct strings keywords = {0};
    bool present[128] = {0};

    if (marks_mdn)
        strings_add(arena, &keywords, "$MDNSent");
    EACH (flag, &storing->action->flags) {
        char letter = system_flag_letter(*flag);

        present[(unsigned char)letter] = true;
        if (letter == '\0')
            strings_add(arena, &keywords, *flag);
    }

    const char *letters = keyword_letters(storing, &keywords);
    if (marks_mdn)
        storing->mdn_letter = letters[0];
    for (size_t i = 0; i < keywords.count; i++)
        present[(unsigned char)letters[i]] = true;
    for (int letter = 'A'; letter <= 'z'; letter++)
        if (present[letter])
            text_add_char(&sorted, (char)letter);
    return sorted.data;
}

static void account_for(struct storing *storing, const struct stored *stored)
{
    struct delivery *delivery = storing->delivery;
    const char *directory = storing->action->folder->directory;
    struct quota *quota = &storing->quota;
    struct outcome why;

    if (!quota_add(quota, directory, &storing->maildir.folder, stored, &why))
        log_warning(&delivery->log, "%s", why.text);

    bool is_counted_with_crlf = quota->rules->kind == QUOTA_COUNT;
    struct usage added = {is_counted_with_crlf ? stored->size_with_crlf : stored->size, 1};
    uint64_t level = quota_level_crossed(quota, added);
    if (level == 0)
        return;
    /* The warning takes time, and a retry would double a copy that completes the delivery. */
    if (delivery->plan.count == 1 && delivery->on_safe != NULL)
        delivery->on_safe();
    user_notice_quota_level(delivery, quota, level);
}

static void claim(void *context, const char *name)
{
    struct storing *storing = context;

    history_claim(&storing->delivery->history, VERB_STORE, storing->action->place,
                  evidence_of(&storing->maildir, name));
}

static bool release(void *context)
{
    return history_release(&((struct storing *)context)->delivery->history);
}

static void confirm(struct storing *storing, const char *note)
{
    const char *place = storing->action->place;

    effects_confirm(&storing->delivery->effects, VERB_STORE, place, note);
    history_confirm(&storing->delivery->history, VERB_STORE, &(struct strings){&place, 1});
}

/* A delivery that crashed may have stored the copy, or else left it in tmp/. */
static bool settle_claim(struct storing *storing, bool *was_stored, struct outcome *why)
{
    const struct maildir *maildir = &storing->maildir;
    struct history *history = &storing->delivery->history;
    const char *evidence = effects_evidence(&history->before, VERB_STORE, storing->action->place);

    *was_stored = false;
    if (evidence == NULL || evidence_name(evidence) == NULL)
        return true;
    if (!evidence_shows_stored(maildir, evidence)) {
        if (history_release(history))
            unlinkat(maildir->tmp.fd, evidence_name(evidence), 0);
        return true;
    }
    if (!file_sync(maildir->fresh.fd, maildir->fresh.path, why))
        return false;
    confirm(storing, "");
    *was_stored = true;
    return true;
}

/* Links have the same bytes and the same rights, and a shared folder's files have others. */
static bool may_link(const struct storing *storing)
{
    if (storing->delivery->link_source == NULL)
        return false;
    if (storing->action->message != storing->delivery->message)
        return false;
    return storing->maildir.tmp.sharing.mode == 0;
}

/* Nothing but the quota and the message's own file can fail the delivery. */
static bool write_copy(struct storing *storing, struct outcome *why)
{
    struct delivery *delivery = storing->delivery;
    const struct folder *folder = storing->action->folder;
    struct message *message = storing->action->message;
    struct quota *quota = &storing->quota;
    struct bytes trace = trace_for_mailbox(delivery);
    const char *letters = flag_letters(storing);
    bool counts = !quota_ignores(quota->rules, folder);
    struct stored stored;

    if (may_link(storing)) {
        storing->maildir.link_source = delivery->link_source;
        trace = trace_for_links(delivery);
    }
    if (!quota_open(quota, &storing->maildir.top, counts ? QUOTA_UPDATE : QUOTA_LOOK, why))
        return false;
    if (!quota_check(delivery, quota, folder, trace.length + message->content.size, why))
        return false;
    if (!quota_expect(quota, why))
        return false;
    if (!maildir_store(&storing->maildir, trace, message, letters, &stored, why))
        return false;
    confirm(storing, arena_format(delivery->arena, "%c%s", storing->mdn_letter, stored.name));
    log_pair(&delivery->log, "stored", tree_path(&storing->maildir.fresh, stored.name));
    if (counts)
        account_for(storing, &stored);
    return true;
}

static bool try_copy(const struct storing *storing, struct outcome *why)
{
    struct delivery *delivery = storing->delivery;
    const struct folder *folder = storing->action->folder;
    uint64_t size = trace_for_mailbox(delivery).length + storing->action->message->content.size;
    bool is_first = storing->action->folder == delivery->plan.items->folder;
    bool is_new;

    if (!quota_check_by_looking(delivery, folder, size, why) ||
        !maildir_check(folder, &is_new, why))
        return false;
    if (is_new && is_first)
        log_note(&delivery->log, "would create the mailbox", folder->mailbox->path);
    return true;
}

static void subscribe(struct delivery *delivery, const struct folder *folder)
{
    struct outcome why;

    if (folder->subscriber == NULL)
        return;
    if (!subscriptions_add_folder(folder->subscriber, folder, &why))
        log_warning(&delivery->log, "%s", why.text);
}

bool store_copy(struct delivery *delivery, const struct action *action, struct step *step,
                struct outcome *why)
{
    struct storing storing = {delivery, action,
                              .quota = quota_of_recipient(delivery, action->folder->mailbox)};
    struct maildir_witness witness = {claim, release, &storing};

    if (delivery->is_dry_run)
        return try_copy(&storing, why);

    bool ok = maildir_open(&storing.maildir, action->folder, why) &&
              settle_claim(&storing, &step->was_had, why);
    if (ok && !step->was_had) {
        if (delivery->history.is_open)
            storing.maildir.witness = &witness;
        subscribe(delivery, action->folder);
        /* The copy is safe, but the folder's group cannot read it until the folder is set-gid. */
        if (!sharing_is_possible(storing.maildir.folder.sharing))
            log_pair(&delivery->log, "not_shared", storing.maildir.folder.path);
        ok = write_copy(&storing, why);
    }
    quota_close(&storing.quota);
    maildir_close(&storing.maildir);
    return ok;
}
