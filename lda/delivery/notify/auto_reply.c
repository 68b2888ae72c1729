/*
 * Sends the recipient's automatic reply. The reason for none is a word in the log, and never a
 * failure of the delivery.
 */
#include "lda/delivery/notify/answer.h"

#include "lda/delivery/notify/used_address.h"
#include "lda/delivery/report_facts.h"
#include "lda/delivery/user_file.h"
#include "lda/ledger/older.h"
#include "lda/modules/mime_module.h"

/* A reply, and how often one sender may have it. */
struct occasion {
    struct reply reply;
    struct user_text text;
    struct strings addresses; /* that a script names */
    const char *handle;       /* of a script's vacation; NULL for the entry's reply */
    int64_t seconds;          /* 0 to answer every message */
};

/* The entry's reply is a new one when its start, its subject or its text has changed. */
static const char *handle_of(const struct delivery *delivery, const struct occasion *occasion)
{
    const struct reply *reply = &occasion->reply;
    struct text handle = text_new(delivery->arena);

    if (occasion->handle != NULL)
        return occasion->handle;
    text_format(&handle, "%lld\n%s\n", (long long)delivery->recipient.settings.reply_start,
                reply->subject != NULL ? reply->subject : "");
    /* A file in UTF-16 holds NUL, which would end the handle. */
    for (size_t i = 0; i < reply->text.length; i++)
        if (reply->text.data[i] != '\0')
            text_add_char(&handle, reply->text.data[i]);
    return handle.data;
}

static struct answer send_once(struct delivery *delivery, const struct occasion *occasion,
                               const struct facts *facts, const char *from, struct bytes mail)
{
    bool from_user = delivery->config->outbound.reply_sender == REPLY_FROM_USER;
    const char *words[] = {lower_case(delivery->arena, facts->sender), occasion->handle, NULL};
    struct record record = {
        "reply", occasion->seconds, {words, COUNT(words)}, .counts_for = occasion->seconds};
    struct outcome why;
    bool has_older;

    /* Version 0.2 named a record by the sender with any tag, and not by the entry's text. */
    if (!older_has_record(&delivery->ledger, &record, &has_older, &why))
        return answer_failed(delivery, &why);
    if (has_older)
        return answer_already_sent();
    words[0] = lower_case(delivery->arena, facts->person);
    words[1] = handle_of(delivery, occasion);
    return answer_once(delivery, record, from_user ? from : "", mail);
}

static struct answer send_reply(struct delivery *delivery, struct occasion *occasion)
{
    struct facts facts = report_facts(delivery);
    struct reply *reply = &occasion->reply;
    struct strings own = {0}, others = {0};
    const struct mime_module *mime;
    struct outcome why;
    struct bytes mail;
    const char *from;

    if (!module_mime(&mime, &why))
        return answer_failed(delivery, &why);
    used_addresses_for_reply(delivery, &own, &others);
    strings_add_all(delivery->arena, &others, &occasion->addresses);
    reply->own = &own;
    reply->others = &others;
    reply->delimiters = delivery->config->site.delimiter;
    if (delivery->recipient.settings.names.count > 0)
        reply->name = delivery->recipient.settings.names.items[0];

    const char *reason = mime->reply_refusal(&facts, reply, &from);
    if (reason != NULL)
        return answer_withheld(reason);
    if (!user_file_read(delivery, &occasion->text, &reply->text, &why) ||
        !mime->reply_build(&facts, reply, from, &mail, &why))
        return answer_failed(delivery, &why);
    return send_once(delivery, occasion, &facts, from, mail);
}

static struct answer send_vacation(struct delivery *delivery, const struct sieve_vacation *vacation)
{
    struct occasion occasion = {.reply = {.subject = vacation->subject,
                                          .is_mime = vacation->is_mime,
                                          .author = vacation->from,
                                          .author_address = vacation->from_address,
                                          .is_sites = vacation->by_site},
                                .text = {vacation->text},
                                .addresses = vacation->addresses,
                                .handle = vacation->handle,
                                .seconds = vacation->seconds};

    return send_reply(delivery, &occasion);
}

static const char *refusal_by_settings(const struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;

    if (delivery->plan.silence != NULL)
        return delivery->plan.silence;
    if (delivery->recipient.bad_traits & SETTING_REPLY)
        return "bad-setting";

    bool has_ended = settings->reply_end != 0 && delivery->arrival >= settings->reply_end;
    if (delivery->arrival < settings->reply_start || has_ended)
        return "outside-dates";
    return NULL;
}

static struct answer send_entrys_reply(struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    const char *reason = refusal_by_settings(delivery);

    if (reason != NULL)
        return answer_withheld(reason);

    struct occasion occasion = {.reply = {.subject = settings->reply_subject,
                                          .quotes_subject = true,
                                          .type = settings->reply_type},
                                .text = settings->reply_text,
                                .seconds = (int64_t)settings->reply_days * DAY};

    if (settings->reply_text_internal.text != NULL && report_facts(delivery).is_internal)
        occasion.text = settings->reply_text_internal;
    if (occasion.text.text == NULL)
        return answer_withheld("not-internal");
    return send_reply(delivery, &occasion);
}

struct answer auto_reply_send(struct delivery *delivery)
{
    if (delivery->plan.script.vacation != NULL)
        return send_vacation(delivery, delivery->plan.script.vacation);
    return send_entrys_reply(delivery);
}
