#include "lda/delivery/user_notice.h"

#include "lda/delivery/recipient_mailbox.h"
#include "lda/delivery/report_facts.h"

struct notice {
    const char *name; /* of its template */
    const char *reason;
    uint64_t level;
    struct quota *quota; /* if the caller has it open, and holds its lock */
};

/* Whom a warning about a shared folder's quota is for, or NULL. */
static const char *owner_of(const struct notice *notice)
{
    return notice->quota != NULL ? notice->quota->mailbox->owner : NULL;
}

static bool build(struct delivery *delivery, const struct notice *notice, struct bytes *mail,
                  struct outcome *why)
{
    struct facts facts = report_facts(delivery);
    const struct mime_module *mime;
    struct outcome outcome;

    if (!module_mime(&mime, why))
        return false;
    if (owner_of(notice) != NULL)
        facts.recipient = facts.public_address = owner_of(notice);
    facts.percent = notice->level;
    if (facts.sender[0] == '\0')
        facts.sender = "<>";
    outcome_set(&outcome, "2.0.0", "%s", notice->reason);

    struct templates templates = report_templates(delivery, mime, &facts, notice->name, NULL);
    return mime->notice_build(&facts, notice->name, &templates, &outcome, mail, why);
}

static bool store(struct delivery *delivery, const struct notice *notice, struct outcome *why)
{
    const struct mailbox *mailbox;
    struct message message;
    struct bytes mail;

    if (!recipient_mailbox(delivery, &mailbox, why) || !build(delivery, notice, &mail, why) ||
        !message_receive(&message, delivery->arena, input_from_bytes(&mail), why))
        return false;

    struct quota own = quota_of_recipient(delivery, mailbox);
    struct quota *quota = notice->quota != NULL ? notice->quota : &own;
    struct folder inbox = mailbox_inbox(owner_of(notice) != NULL ? quota->mailbox : mailbox);
    struct maildir maildir;
    struct stored stored;
    struct outcome trouble;

    bool ok = maildir_open(&maildir, &inbox, why);
    if (ok && quota == &own)
        ok = quota_open(quota, &maildir.top, QUOTA_UPDATE, why);
    if (ok && quota == &own && quota_has_limit(quota))
        ok = quota_estimate(quota, why);
    ok = ok && quota_expect(quota, why) &&
         maildir_store(&maildir, bytes_of("Return-Path: <>\n"), &message, "", &stored, why);
    if (ok && !quota_add(quota, inbox.directory, &maildir.folder, &stored, &trouble))
        log_warning(&delivery->log, "%s", trouble.text);
    quota_close(&own);
    maildir_close(&maildir);
    return ok;
}

/* True if it was stored. */
static bool store_once_a_day(struct delivery *delivery, struct notice notice)
{
    const char *words[] = {notice.name, arena_format(delivery->arena, "%u", (unsigned)notice.level),
                           owner_of(&notice)};
    struct record record = {"notice", DAY, {words, COUNT(words)}, .counts_for = DAY};
    struct outcome why;
    bool won;

    if (delivery->is_dry_run || delivery->recipient.mailbox == NULL)
        return false;
    if (!ledger_claim(&delivery->ledger, &record, &won, &why)) {
        log_warning(&delivery->log, "%s", why.text);
        return false;
    }
    if (!won)
        return false;

    bool is_stored = store(delivery, &notice, &why);
    if (!is_stored)
        ledger_release(&delivery->ledger, &record);
    if (!is_stored || !ledger_confirm(&delivery->ledger, &record, &why))
        log_warning(&delivery->log, "%s", why.text);
    return is_stored;
}

void user_notice_quota_level(struct delivery *delivery, struct quota *quota, uint64_t level)
{
    if (store_once_a_day(delivery, (struct notice){"quota-warning", "", level, quota}))
        log_pair(&delivery->log, "quota", "warned");
}

static void store_if_chosen(struct delivery *delivery, enum notice_kind kind, struct notice notice)
{
    if ((delivery->config->report.notices & 1U << kind) == 0)
        return;
    if (store_once_a_day(delivery, notice))
        log_pair(&delivery->log, "notice", notice.name);
}

void user_notice_full(struct delivery *delivery)
{
    store_if_chosen(delivery, NOTICE_FULL, (struct notice){"quota-full", delivery->outcome.text});
}

void user_notice_script_error(struct delivery *delivery, const char *error)
{
    store_if_chosen(delivery, NOTICE_SCRIPT, (struct notice){"script-error", error});
}
