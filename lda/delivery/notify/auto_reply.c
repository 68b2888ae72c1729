#include "lda/delivery/notify/auto_reply.h"

#include <unistd.h>

#include "lda/delivery/notify/answer.h"
#include "lda/delivery/notify/report_facts.h"
#include "lda/delivery/user_file.h"
#include "lda/modules/mime_module.h"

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

/* One to each sender for each handle and period. A period of 0 makes every message a new occasion.
 */
static struct answer send_reply(struct delivery *delivery, struct reply reply,
                                const struct user_text *text, const char *handle, int64_t seconds)
{
    const char *words[] = {lower_case(delivery->arena, delivery->envelope.sender), handle,
                           seconds == 0 ? arena_format(delivery->arena, "%ld %lld", (long)getpid(),
                                                       (long long)delivery->started)
                                        : NULL};
    struct facts facts = report_facts(delivery);
    const struct mime_module *mime;
    const char *from, *digest;
    struct outcome why;
    struct bytes mail;

    if (!module_mime(&mime, &why))
        return answer_failed(delivery, &why);

    const char *reason = mime->reply_refusal(&facts, &reply, &from);
    if (reason != NULL)
        return answer_withheld(reason);
    if (!user_file_read(delivery, text, &reply.text, &why) ||
        !mime->reply_build(&facts, &reply, from, &mail, &why) ||
        !history_digest(&delivery->history, &(struct strings){words, COUNT(words)}, &digest, &why))
        return answer_failed(delivery, &why);
    return answer_once(delivery, record_of(delivery->arena, "reply", digest, seconds),
                       delivery->config->outbound.reply_sender == REPLY_FROM_USER ? from : "",
                       mail);
}

static struct answer send_vacation(struct delivery *delivery, const struct sieve_vacation *vacation)
{
    struct strings addresses = {0};

    EACH (address, &delivery->recipient.settings.addresses)
        strings_add(delivery->arena, &addresses, *address);
    EACH (address, &vacation->addresses)
        strings_add(delivery->arena, &addresses, *address);

    struct reply reply = {&addresses, delivery->config->site.delimiter, vacation->subject,
                          .author = vacation->from, .is_mime = vacation->is_mime};
    return send_reply(delivery, reply, &(struct user_text){vacation->text}, vacation->handle,
                      vacation->seconds);
}

struct answer auto_reply_send(struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    struct reply reply = {&settings->addresses, delivery->config->site.delimiter,
                          settings->reply_subject, settings->reply_type};
    const char *reason = refusal_by_settings(delivery);

    if (delivery->plan.script.vacation != NULL)
        return send_vacation(delivery, delivery->plan.script.vacation);
    if (reason != NULL)
        return answer_withheld(reason);
    return send_reply(delivery, reply, &settings->reply_text, NULL,
                      (int64_t)settings->reply_days * DAY);
}
