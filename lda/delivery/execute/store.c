#include "lda/delivery/execute/store.h"

#include <errno.h>
#include <string.h>

#include "lda/delivery/notify/report_builder.h"
#include "lda/delivery/trace_fields.h"
#include "lda/maildir/folders.h"
#include "lda/maildir/keywords.h"
#include "lda/maildir/maildir.h"

enum { WARNING_PERCENT = 90 };

struct quota store_quota(const struct delivery *delivery)
{
    return (struct quota){
        {delivery->recipient.settings.quota, delivery->recipient.settings.quota_messages}};
}

bool store_has_quota(const struct delivery *delivery)
{
    return store_quota(delivery).limit.bytes + store_quota(delivery).limit.messages > 0;
}

static bool counts_for_quota(const char *folder)
{
    return strcmp(folder, QUOTA_EXEMPT_FOLDER) != 0;
}

static struct usage usage_of_copy(const struct action *action, struct bytes trace)
{
    return (struct usage){trace.length + action->message->content.size, 1};
}

static bool crosses_warning_line(const struct quota *quota, struct usage more)
{
    return !quota_exceeds(quota, (struct usage){0}, WARNING_PERCENT) &&
           quota_exceeds(quota, more, WARNING_PERCENT);
}

static bool check_room(const struct delivery *delivery, const struct quota *quota,
                       struct usage more, struct outcome *why)
{
    return !quota_exceeds(quota, more, 100) ||
           FAIL(why, delivery->config->mailbox.full == FULL_DEFER ? "4.2.2" : "5.2.2",
                "the recipient's mailbox is full");
}

/* maildirsize may be too high, so recount before refusing or warning. */
static bool estimate_is_enough(const struct tree *mailbox, struct usage more, struct quota *quota)
{
    if (!quota_estimate(mailbox, quota))
        return false;
    return !quota_exceeds(quota, more, 100) && !crosses_warning_line(quota, more);
}

static bool measure(const struct delivery *delivery, const struct tree *mailbox, struct usage more,
                    struct quota *quota, struct outcome *why)
{
    if (!delivery->is_dry_run)
        quota_lock(mailbox);
    if (estimate_is_enough(mailbox, more, quota))
        return true;
    if (delivery->is_dry_run)
        return quota_count(mailbox, quota, why);
    return quota_recount(mailbox, quota, why);
}

static bool check_quota(const struct delivery *delivery, const struct tree *mailbox,
                        struct usage more, struct quota *quota, struct outcome *why)
{
    *quota = store_quota(delivery);
    return measure(delivery, mailbox, more, quota, why) && check_room(delivery, quota, more, why);
}

bool store_has_room(const struct delivery *delivery, uint64_t size, struct outcome *why)
{
    struct tree mailbox;
    struct quota quota;

    if (!store_has_quota(delivery) || delivery->recipient.mailbox == NULL ||
        recipient_mailbox_is_barred(&delivery->recipient))
        return true;
    if (!tree_open(&mailbox, delivery->arena, delivery->recipient.mailbox, TREE_EXISTING, why))
        return why->error == ENOENT;

    bool ok = check_quota(delivery, &mailbox, (struct usage){size, 1}, &quota, why);
    tree_close(&mailbox);
    return ok;
}

/* A file or a link in a folder's place will not go away by waiting, so the inbox gets the copy. */
static const char *usable_folder(struct delivery *delivery, const char *planned)
{
    struct tree mailbox, folder = TREE_CLOSED;
    const char *usable = planned;
    struct outcome why;

    if (planned[0] == '\0')
        return planned;
    if (!tree_open(&mailbox, delivery->arena, delivery->recipient.mailbox, TREE_EXISTING, &why))
        return planned;

    bool is_open = tree_enter(&folder, &mailbox, planned, TREE_EXISTING, &why);
    if (!is_open && (why.error == ENOTDIR || why.error == ELOOP)) {
        log_warning(&delivery->log, "%s; using the inbox", why.text);
        usable = "";
    }
    tree_close(&folder);
    tree_close(&mailbox);
    return usable;
}

/* The warning is stored even where it does not fit. */
static bool warn_of_quota(struct delivery *delivery, const struct tree *mailbox,
                          struct outcome *why)
{
    struct maildir inbox;
    struct stored stored;
    struct message message;
    struct bytes warning;

    if (!build_quota_warning(delivery, &warning, why) ||
        !message_receive(&message, delivery->arena, input_from_bytes(&warning), why))
        return false;

    bool ok = maildir_open(&inbox, delivery->arena, mailbox->path, "", why) &&
              maildir_store(&inbox, bytes_of("Return-Path: <>\n"), &message, "", &stored, why) &&
              quota_add(mailbox, stored.size, why);
    maildir_close(&inbox);
    if (ok)
        log_pair(&delivery->log, "quota", "warned");
    return ok;
}

/* RFC 5232 section 5: a flag that cannot be stored is done without. */
static char letter_of(struct delivery *delivery, const struct maildir *maildir, const char *flag)
{
    char letter = system_flag_letter(flag);
    struct outcome why;

    if (letter == '\0' && !keyword_letter(maildir_folder(maildir), flag, &letter, &why))
        log_warning(&delivery->log, "%s", why.text);
    return letter;
}

/* A Maildir name has its letters in ASCII order. */
static const char *flag_letters(struct delivery *delivery, const struct maildir *maildir,
                                const struct action *action, struct step *step)
{
    struct text letters = text_new(delivery->arena);
    bool present[128] = {0};

    if (delivery->plan.mdn_refusal == NULL)
        step->mdn_letter = letter_of(delivery, maildir, "$MDNSent");
    present[(unsigned char)step->mdn_letter] = true;
    EACH (flag, &action->flags)
        present[(unsigned char)letter_of(delivery, maildir, *flag)] = true;
    for (int letter = 'A'; letter <= 'z'; letter++)
        if (present[letter])
            text_add_char(&letters, (char)letter);
    return letters.data;
}

/* Nothing but the quota and the message's own file can fail the delivery. */
static bool write_copy(struct delivery *delivery, const struct maildir *maildir,
                       const struct action *action, struct step *step, struct outcome *why)
{
    struct bytes trace = trace_for_mailbox(delivery);
    struct usage more = usage_of_copy(action, trace);
    bool counts = counts_for_quota(step->folder);
    struct quota quota = {0};
    struct stored stored;
    const char *letters = flag_letters(delivery, maildir, action, step);

    if (counts && store_has_quota(delivery)) {
        if (!check_quota(delivery, &maildir->mailbox, more, &quota, why) ||
            !quota_expect(&maildir->mailbox, why))
            return false;
    }
    if (!maildir_store(maildir, trace, action->message, letters, &stored, why))
        return false;
    step->file = stored.name;
    log_pair(&delivery->log, "stored", tree_path(&maildir->fresh, stored.name));
    if (counts && !quota_add(&maildir->mailbox, stored.size, why))
        log_warning(&delivery->log, "%s", why->text);
    if (crosses_warning_line(&quota, more) && !warn_of_quota(delivery, &maildir->mailbox, why))
        log_warning(&delivery->log, "%s", why->text);
    return true;
}

/* A mailbox that does not exist yet is empty. */
static bool try_quota(struct delivery *delivery, struct usage more, struct outcome *why)
{
    struct quota quota = store_quota(delivery);
    struct tree mailbox;

    if (!tree_open(&mailbox, delivery->arena, delivery->recipient.mailbox, TREE_EXISTING, why))
        return why->error == ENOENT && check_room(delivery, &quota, more, why);

    bool ok = check_quota(delivery, &mailbox, more, &quota, why);
    tree_close(&mailbox);
    return ok;
}

static bool try_copy(struct delivery *delivery, const struct action *action, const char *folder,
                     struct outcome *why)
{
    struct arena *arena = delivery->arena;
    const char *path = delivery->recipient.mailbox;
    bool is_limited = store_has_quota(delivery) && counts_for_quota(folder);

    if (is_limited && !try_quota(delivery, usage_of_copy(action, trace_for_mailbox(delivery)), why))
        return false;
    if (folder[0] != '\0')
        path = arena_format(arena, "%s/%s", path, folder);
    return tree_check_writable(arena, arena_format(arena, "%s/tmp", path), why) &&
           tree_check_writable(arena, arena_format(arena, "%s/new", path), why);
}

bool store_copy(struct delivery *delivery, const struct action *action, struct step *step,
                struct outcome *why)
{
    struct maildir maildir;

    step->folder = usable_folder(delivery, action->place);
    if (delivery->is_dry_run)
        return try_copy(delivery, action, step->folder, why);

    bool ok =
        maildir_open(&maildir, delivery->arena, delivery->recipient.mailbox, step->folder, why);
    if (ok && maildir.is_new && !folders_subscribe(&maildir.mailbox, step->folder, why))
        log_warning(&delivery->log, "%s", why->text);
    if (ok)
        ok = write_copy(delivery, &maildir, action, step, why);
    maildir_close(&maildir);
    return ok;
}
