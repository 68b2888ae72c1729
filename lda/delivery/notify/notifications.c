#include "lda/delivery/notify/notifications.h"

#include <string.h>

#include "lda/delivery/notify/answer.h"
#include "lda/modules/idn_module.h"
#include "mime/base/utf8.h"
#include "mime/date.h"
#include "mime/encode.h"

enum { SUBJECT_LIMIT = 1000, LINE_LIMIT = 998, BASE64_LINE_BYTES = 57 };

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

static bool is_7bit(struct bytes text)
{
    struct bytes line;

    if (!is_ascii(text))
        return false;
    while (bytes_cut(&text, '\n', &line))
        if (line.length > LINE_LIMIT)
            return false;
    return true;
}

static void add_body(struct text *mail, const char *body)
{
    struct bytes text = bytes_of(bytes_with_lf(mail->arena, bytes_of(body))), line;
    struct text canonical = text_new(mail->arena);
    bool stays = is_7bit(text);

    while (bytes_cut(&text, '\n', &line))
        text_format(&canonical, "%.*s%s", BYTES_ARGS(line), stays ? "\n" : "\r\n");
    text_format(mail,
                "MIME-Version: 1.0\nContent-Type: text/plain; charset=utf-8\n"
                "Content-Transfer-Encoding: %s\n\n",
                stays ? "7bit" : "base64");
    if (stays) {
        text_add(mail, canonical.data);
        return;
    }
    for (size_t at = 0; at < canonical.length; at += BASE64_LINE_BYTES) {
        line = bytes_from(text_bytes(&canonical), at);
        if (line.length > BASE64_LINE_BYTES)
            line.length = BASE64_LINE_BYTES;
        encode_base64(mail, line);
        text_add_char(mail, '\n');
    }
}

/* An address outside ASCII stays as it is: RFC 6532. */
static void add_addresses(struct text *mail, const char *name, const struct strings *addresses)
{
    if (addresses->count > 0)
        text_format(mail, "%s: %s\n", name, strings_join(mail->arena, addresses, ",\n "));
}

static struct bytes build(const struct delivery *delivery,
                          const struct sieve_notification *notification, const char *owner,
                          const char *id)
{
    static const char *const importances[] = {
        [1] = "X-Priority: 1 (Highest)\nImportance: High\n",
        [2] = "",
        [3] = "X-Priority: 5 (Lowest)\nImportance: Low\n",
    };
    struct arena *arena = delivery->arena;
    struct text mail = text_new(arena);

    text_add(&mail, "Auto-Submitted: auto-notified; owner-email=");
    encode_quoted(&mail, owner);
    text_format(&mail, "\nX-Auto-Response-Suppress: All\nDate: %s\nMessage-ID: %s\n%s",
                date_text(arena, delivery->arrival), id, importances[notification->importance]);
    if (notification->from != NULL)
        encode_mailbox(&mail, "From", notification->from_name, notification->from);
    else
        text_format(&mail, "From: %s\n", owner);
    add_addresses(&mail, "To", &notification->to);
    add_addresses(&mail, "Cc", &notification->cc);
    encode_field(&mail, "Subject",
                 bytes_of(printable(arena, bytes_of(notification->subject), SUBJECT_LIMIT)));
    EACH (field, &notification->fields)
        encode_field(&mail, field->name, bytes_of(field->value));
    add_body(&mail, notification->body);
    return text_bytes(&mail);
}

/* Section 2.7: a message from the null sender is notified from the null sender. */
static const char *sender_of(const struct delivery *delivery, const char *owner)
{
    if (delivery->envelope.sender[0] == '\0')
        return "";
    return delivery->config->outbound.reply_sender == REPLY_FROM_USER ? owner : "";
}

static struct answer send_one(struct delivery *delivery,
                              const struct sieve_notification *notification)
{
    struct arena *arena = delivery->arena;
    const char *owner = printable(arena, bytes_of(delivery->envelope.recipient), SUBJECT_LIMIT / 2);
    struct strings recipients = {0};
    const char *message, *digest, *host;
    struct outcome why;

    if (is_automatic(delivery))
        return answer_withheld("automatic-message");
    EACH (address, &notification->to)
        strings_add(arena, &recipients, *address);
    EACH (address, &notification->cc)
        strings_add(arena, &recipients, *address);
    if (!history_digest_message(&delivery->history, delivery->envelope.sender, delivery->message,
                                &message, &why))
        return answer_failed(delivery, &why);

    const char *words[] = {message, strings_join(arena, &recipients, ","), notification->subject,
                           notification->body};
    if (!history_digest(&delivery->history, &(struct strings){words, COUNT(words)}, &digest,
                        &why) ||
        !module_ascii_domain(arena, delivery->config->site.hostname, &host, &why))
        return answer_failed(delivery, &why);

    const char *id =
        arena_format(arena, "<%s.%lld@%s>", digest, (long long)delivery->arrival, host);
    return answer_once_to(delivery, record_of(arena, "notify", digest, DAY),
                          sender_of(delivery, owner), recipients,
                          build(delivery, notification, owner, id));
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
