/*
 * Sends the notifications that Sieve scripts asked for (RFC 5436), under the guards of replies:
 * none for automatic mail, one for each message, and within the hourly limit. A failure is only
 * logged.
 */
#include "lda/delivery/notify/answer.h"

#include <string.h>

#include "lda/modules/mime_module.h"
#include "mime/base/utf8.h"

enum { OWNER_LIMIT = 500 };

/* Section 2.7. Mail from a list or from the null sender may be notified, since that cannot loop. */
static bool is_automatic(const struct delivery *delivery)
{
    EACH (field, &delivery->message->header) {
        if (!bytes_equal_nocase(field->name, "Auto-Submitted"))
            continue;

        const char *value = field_text(delivery->arena, field);
        if (!bytes_equal_nocase((struct bytes){value, strcspn(value, " \t(;")}, "no"))
            return true;
    }
    return false;
}

/* Section 2.7: a message from the null sender is notified from the null sender. */
static const char *sender_of(const struct delivery *delivery, const char *owner)
{
    if (delivery->envelope.sender[0] == '\0')
        return "";
    return delivery->config->outbound.reply_sender == REPLY_FROM_USER ? owner : "";
}

static struct answer send_one(struct delivery *delivery, const struct notification *notification)
{
    struct arena *arena = delivery->arena;
    const char *owner = printable(arena, bytes_of(delivery->envelope.recipient), OWNER_LIMIT);
    struct strings recipients = {0};
    const char *name;
    const struct mime_module *mime;
    struct outcome why;

    if (is_automatic(delivery))
        return answer_withheld("automatic-message");
    strings_add_all(arena, &recipients, &notification->to);
    strings_add_all(arena, &recipients, &notification->cc);

    /* The record's name also makes the Message-ID. */
    const char *words[] = {strings_join(arena, &recipients, ","), notification->subject,
                           notification->body};
    struct record record = {
        "notify", DAY, {words, COUNT(words)}, delivery->message, delivery->envelope.sender};
    if (!record_name(arena, &record, delivery->ledger.dn, &name, &why) || !module_mime(&mime, &why))
        return answer_failed(delivery, &why);

    struct notification mail = *notification;
    if (mail.names_sender &&
        (equal_nocase(mail.from, owner) || recipient_has_address(&delivery->recipient, mail.from)))
        mail.names_sender = false;

    struct facts facts = {arena, .recipient = owner, .arrival = delivery->arrival,
                          .hostname = delivery->config->site.hostname};
    return answer_once_to(delivery, record, sender_of(delivery, owner), recipients,
                          mime->notification_build(&facts, &mail, name));
}

void sieve_notifications_send(struct delivery *delivery)
{
    EACH (notification, &delivery->plan.script.notifications) {
        const struct strings *to =
            notification->to.count > 0 ? &notification->to : &notification->cc;
        struct answer answer = send_one(delivery, notification);

        log_pair(&delivery->log, "notify", answer.word);
        log_note(&delivery->log, "notify",
                 arena_format(delivery->arena, "%s: %s", strings_join(delivery->arena, to, ", "),
                              answer.word));
    }
}
