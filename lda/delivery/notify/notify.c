/* The notify stage: tells the sender what happened, where that is wanted and allowed. */
#include "lda/delivery/delivery.h"

#include "lda/delivery/notify/answer.h"
#include "lda/delivery/notify/auto_reply.h"
#include "lda/delivery/notify/report_builder.h"
#include "lda/delivery/notify/script_error.h"
#include "lda/delivery/notify/send_mdn.h"

/* RFC 3461 section 5.2. */
static struct answer send_dsn(struct delivery *delivery, enum dsn_action action)
{
    const struct envelope *envelope = &delivery->envelope;
    unsigned wanted = envelope->notify != 0 ? envelope->notify : NOTIFY_FAILURE;
    unsigned needed = action == DSN_FAILED ? NOTIFY_FAILURE : NOTIFY_SUCCESS;
    struct bytes report;
    struct outcome why;

    if (!(wanted & needed))
        return answer_withheld("not-requested");
    if (envelope->sender[0] == '\0')
        return answer_withheld("null-sender");
    if (!address_is_valid(envelope->sender))
        return answer_withheld("invalid-sender");
    if (!build_dsn(delivery, action, &report, &why))
        return answer_failed(delivery, &why);
    return answer_send(delivery, report);
}

static bool mta_reports_failure(const struct delivery *delivery)
{
    if (outcome_is_unknown_recipient(&delivery->outcome))
        return true;
    return delivery->mta_reports_failure || delivery->config->report.failures == FAILURES_EXIT;
}

static void report_failure(struct delivery *delivery)
{
    const struct sieve_result *script = &delivery->plan.script;
    bool is_automatic;

    if (mta_reports_failure(delivery)) {
        delivery->answers.dsn = answer_withheld("left-to-mta");
    } else if (script->rejection != NULL && !script->is_ereject) {
        delivery->answers.mdn = mdn_send_rejection(delivery, &is_automatic);
        delivery->returned = is_automatic || answer_has_gone(delivery->answers.mdn);
    } else {
        delivery->answers.dsn = send_dsn(delivery, DSN_FAILED);
        delivery->returned = answer_has_gone(delivery->answers.dsn);
    }
}

static bool next_hop_owes_dsn(const struct delivery *delivery)
{
    for (size_t i = 0; i < delivery->plan.count; i++)
        if (delivery->steps[i].dsn_passed_on)
            return true;
    return false;
}

static void report_success(struct delivery *delivery)
{
    const struct plan *plan = &delivery->plan;

    if (next_hop_owes_dsn(delivery))
        delivery->answers.dsn = answer_withheld("left-to-next-hop");
    else
        delivery->answers.dsn = send_dsn(delivery, plan->success);
    delivery->answers.mdn = mdn_send(delivery);
    if (plan->script.vacation != NULL || delivery->recipient.settings.reply_text.text != NULL)
        delivery->answers.reply = auto_reply_send(delivery);
}

void delivery_notify(struct delivery *delivery)
{
    script_error_record(delivery);
    if (outcome_is_permanent(&delivery->outcome))
        report_failure(delivery);
    else if (outcome_is_success(&delivery->outcome))
        report_success(delivery);
}
