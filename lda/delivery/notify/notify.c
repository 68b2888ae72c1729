/* The notify stage: tells sender and user what happened, where that is wanted and allowed. */
#include "lda/delivery/delivery.h"

#include <string.h>

#include "lda/delivery/notify/answer.h"
#include "lda/delivery/notify/send_dsn.h"
#include "lda/delivery/user_notice.h"
#include "lda/limits.h"
#include "mime/base/utf8.h"

/* RFC 5429 section 2.2: "reject" may refuse in the protocol only if that keeps the reason whole. */
static bool reply_would_spoil_reason(const struct delivery *delivery)
{
    const struct sieve_result *script = &delivery->plan.script;

    if (!delivery->speaks_lmtp || script->rejection == NULL || script->is_ereject)
        return false;
    return !is_ascii(bytes_of(script->rejection)) || strlen(script->rejection) > LIMIT_REPLY_TEXT;
}

static bool mta_reports_failure(const struct delivery *delivery)
{
    if (outcome_is_unknown_recipient(&delivery->outcome))
        return true;
    if (delivery->config->report.failures == FAILURES_EXIT)
        return true;
    return delivery->mta_reports_failure && !reply_would_spoil_reason(delivery);
}

static void report_failure(struct delivery *delivery)
{
    const struct sieve_result *script = &delivery->plan.script;
    bool is_reject = script->rejection != NULL && !script->is_ereject;

    if (mta_reports_failure(delivery))
        delivery->answers.dsn = answer_withheld("left-to-mta");
    else if (is_reject && dsn_failure_is_wanted(delivery->envelope.notify))
        delivery->answers.mdn = mdn_send_rejection(delivery);
    else
        delivery->answers.dsn = dsn_send_failure(delivery);
    delivery->returned =
        answer_has_gone(delivery->answers.dsn) || answer_has_gone(delivery->answers.mdn);
}

static void report_success(struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    const struct plan *plan = &delivery->plan;

    if (plan->is_dropped) {
        delivery->answers.dsn = answer_withheld(plan->silence);
        if (plan->untold != NULL)
            delivery->answers.dsn = dsn_send_to_first_sender(delivery);
        return;
    }
    delivery->answers.dsn = dsn_send_success(delivery);
    delivery->answers.mdn = mdn_send(delivery);
    if (plan->script.vacation != NULL || settings->reply_text.text != NULL ||
        settings->reply_text_internal.text != NULL)
        delivery->answers.reply = auto_reply_send(delivery);
}

bool stage_notify_refusals(struct delivery *delivery, size_t step)
{
    return dsn_send_refusals(delivery, &delivery->plan.items[step], &delivery->steps[step].refused)
               .result != ANSWER_FAILED;
}

/* Another server's mailbox may be full too, and so may the disk. */
static bool is_over_own_quota(const struct delivery *delivery)
{
    const struct outcome *outcome = &delivery->outcome;

    return delivery->steps != NULL && outcome->cause == CAUSE_MAILBOX_FULL &&
           outcome->remote_mta[0] == '\0' && outcome->error == 0;
}

void stage_notify(struct delivery *delivery)
{
    script_error_record(delivery);
    if (outcome_is_permanent(&delivery->outcome))
        report_failure(delivery);
    else if (outcome_is_success(&delivery->outcome))
        report_success(delivery);
    if (outcome_is_success(&delivery->outcome) || delivery->plan.script.rejection != NULL)
        sieve_notifications_send(delivery);
    if (is_over_own_quota(delivery))
        user_notice_full(delivery);
}
