#include "lda/deliver/auto_reply.h"

#include "lda/deliver/answer.h"
#include "lda/deliver/facts.h"
#include "lda/deliver/user_file.h"
#include "lda/module/module.h"

enum { DEFAULT_DAYS = 7 };

static const char *refusal_by_settings(const struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;

    if (delivery->plan.silence != NULL)
        return delivery->plan.silence;
    if (delivery->recipient.bad_traits & SETTING_REPLY)
        return "bad-setting";
    if (delivery->arrival < settings->reply_start ||
        (settings->reply_end != 0 && delivery->arrival >= settings->reply_end))
        return "outside-dates";
    return NULL;
}

const char *auto_reply_send(struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    struct reply reply = {&settings->addresses, delivery->config->site.delimiter,
                          settings->reply_subject, settings->reply_type};
    const char *reason = refusal_by_settings(delivery), *from, *digest;
    const char *sender = lower_case(delivery->arena, delivery->envelope.sender);
    struct facts facts = delivery_facts(delivery);
    const struct mime_module *mime;
    struct outcome why;
    struct bytes mail;

    if (reason != NULL)
        return reason;
    if (!module_mime(&mime, &why))
        return answer_failed(delivery, &why);
    reason = mime->reply_refusal(&facts, &reply, &from);
    if (reason != NULL)
        return reason;
    if (!user_file_read(delivery, &settings->reply_text, &reply.text, &why) ||
        !mime->reply_build(&facts, &reply, from, &mail, &why) ||
        !memory_digest(delivery, &(struct strings){&sender, 1}, WITHOUT_MESSAGE, &digest, &why))
        return answer_failed(delivery, &why);

    int64_t days = settings->reply_days != 0 ? (int64_t)settings->reply_days : DEFAULT_DAYS;
    return answer_once(delivery, record_of(delivery->arena, "reply", digest, days * DAY),
                       delivery->config->outbound.reply_sender == REPLY_FROM_USER ? from : "",
                       mail);
}
