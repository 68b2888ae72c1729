#include "lda/delivery/execute/store.h"

#include <errno.h>
#include <string.h>

#include "lda/delivery/report_builder.h"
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

static bool counts_for_quota(const struct action *action)
{
    return strcmp(action->place, QUOTA_EXEMPT_FOLDER) != 0;
}

static struct usage usage_of_copy(const struct delivery *delivery, struct bytes trace)
{
    return (struct usage){trace.length + delivery->message->content.size, 1};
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

/* Deletions may be missing from the estimate, so nobody is refused or warned on its word. */
static bool check_quota(const struct delivery *delivery, const struct tree *mailbox,
                        struct usage more, struct quota *quota, struct outcome *why)
{
    *quota = store_quota(delivery);
    if (!delivery->is_rehearsal)
        quota_lock(mailbox);
    if ((!quota_estimate(mailbox, quota) || quota_exceeds(quota, more, 100) ||
         crosses_warning_line(quota, more)) &&
        !(delivery->is_rehearsal ? quota_count : quota_recount)(mailbox, quota, why))
        return false;
    return check_room(delivery, quota, more, why);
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

/* A file or a link in a folder's place will not go away by waiting. */
static bool falls_back_to_inbox(struct delivery *delivery, struct action *action,
                                const struct outcome *why)
{
    if (action->place[0] == '\0' || (why->error != ENOTDIR && why->error != ELOOP))
        return false;
    log_warning(&delivery->log, "%s; using the inbox", why->text);
    action->place = "";
    return true;
}

static bool foresee_in(struct delivery *delivery, const struct tree *mailbox, struct action *action,
                       struct usage more, struct outcome *why)
{
    struct tree folder = TREE_CLOSED;
    struct quota quota;

    if (action->place[0] != '\0' &&
        !tree_enter(&folder, mailbox, action->place, TREE_EXISTING, why))
        falls_back_to_inbox(delivery, action, why);
    tree_close(&folder);
    return !store_has_quota(delivery) || !counts_for_quota(action) ||
           action > delivery->plan.items || check_quota(delivery, mailbox, more, &quota, why);
}

bool store_foresee(struct delivery *delivery, struct action *action, struct outcome *why)
{
    struct usage more = usage_of_copy(delivery, trace_for_mailbox(delivery));
    struct quota empty = store_quota(delivery);
    struct arena *arena = delivery->arena;
    struct tree mailbox;
    bool ok = tree_open(&mailbox, arena, delivery->recipient.mailbox, TREE_EXISTING, why)
                  ? foresee_in(delivery, &mailbox, action, more, why)
                  : why->error == ENOENT &&
                        (!counts_for_quota(action) || check_room(delivery, &empty, more, why));

    tree_close(&mailbox);

    const char *folder =
        action->place[0] != '\0' ? tree_path(&mailbox, action->place) : mailbox.path;
    return ok && tree_foresee(arena, arena_format(arena, "%s/tmp", folder), why) &&
           tree_foresee(arena, arena_format(arena, "%s/new", folder), why);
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
                                struct action *action)
{
    struct text letters = text_new(delivery->arena);
    bool present[128] = {0};

    if (delivery->plan.mdn_refusal == NULL)
        present[(unsigned char)(action->mdn_letter = letter_of(delivery, maildir, "$MDNSent"))] =
            true;
    EACH (flag, &action->flags)
        present[(unsigned char)letter_of(delivery, maildir, *flag)] = true;
    for (int letter = 'A'; letter <= 'z'; letter++)
        if (present[letter])
            text_add_char(&letters, (char)letter);
    return letters.data;
}

/* Nothing but the quota and the message's own file can fail the delivery. */
static bool write_copy(struct delivery *delivery, const struct maildir *maildir,
                       struct action *action, struct outcome *why)
{
    struct bytes trace = trace_for_mailbox(delivery);
    struct usage more = usage_of_copy(delivery, trace);
    bool counts = counts_for_quota(action);
    struct quota quota = {0};
    struct stored stored;
    const char *letters = flag_letters(delivery, maildir, action);

    if (counts && store_has_quota(delivery) &&
        !(check_quota(delivery, &maildir->mailbox, more, &quota, why) &&
          quota_expect(&maildir->mailbox, why)))
        return false;
    if (!maildir_store(maildir, trace, delivery->message, letters, &stored, why))
        return false;
    action->stored = stored.name;
    log_pair(&delivery->log, "stored", tree_path(&maildir->fresh, stored.name));
    if (counts && !quota_add(&maildir->mailbox, stored.size, why))
        log_warning(&delivery->log, "%s", why->text);
    if (crosses_warning_line(&quota, more) && !warn_of_quota(delivery, &maildir->mailbox, why))
        log_warning(&delivery->log, "%s", why->text);
    return true;
}

bool store_copy(struct delivery *delivery, struct action *action, struct outcome *why)
{
    struct maildir maildir;
    bool ok =
        maildir_open(&maildir, delivery->arena, delivery->recipient.mailbox, action->place, why);

    if (!ok && maildir.mailbox.fd >= 0 && falls_back_to_inbox(delivery, action, why)) {
        maildir_close(&maildir);
        return store_copy(delivery, action, why);
    }
    if (ok && maildir.is_new && !folders_subscribe(&maildir.mailbox, action->place, why))
        log_warning(&delivery->log, "%s", why->text);
    ok = ok && write_copy(delivery, &maildir, action, why);
    maildir_close(&maildir);
    return ok;
}

void store_unmark(struct delivery *delivery, const struct action *action)
{
    struct maildir maildir;
    struct outcome why;

    if (!maildir_open(&maildir, delivery->arena, delivery->recipient.mailbox, action->place,
                      &why) ||
        !maildir_clear_flag(&maildir, action->stored, action->mdn_letter, &why))
        log_warning(&delivery->log, "%s", why.text);
    maildir_close(&maildir);
}
