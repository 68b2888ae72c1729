/* The report stage: tells the sender what happened, where that is wanted and allowed. */
#include "lda/delivery/delivery.h"

#include <string.h>

#include "lda/delivery/execute/store.h"
#include "lda/delivery/notify/answer.h"
#include "lda/delivery/notify/auto_reply.h"
#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/report_builder.h"
#include "lda/delivery/report_facts.h"
#include "lda/modules/mime_module.h"

/* Longer than any MTA keeps trying. */
enum { MDN_MEMORY = 30 * DAY };

static const char *answer_with_mdn(struct delivery *delivery, struct mdn mdn)
{
    const char *digest;
    struct bytes report;
    struct outcome why;

    if (!history_digest_message(delivery, &digest, &why) ||
        !build_mdn(delivery, mdn, &report, &why))
        return answer_failed(delivery, &why);
    return answer_once(delivery, record_of(delivery->arena, "mdn", digest, MDN_MEMORY), "", report);
}

static bool sender_has_it(const char *result)
{
    return strcmp(result, ANSWER_SENT) == 0 || strcmp(result, ANSWER_REPEATED) == 0;
}

static const char *send_mdn(struct delivery *delivery)
{
    if (delivery->plan.mdn_refusal != NULL)
        return delivery->plan.mdn_refusal;

    const char *result = answer_with_mdn(delivery, (struct mdn){delivery->plan.disposition});
    if (!sender_has_it(result))
        EACH (action, &delivery->plan)
            if (action->stored != NULL && action->mdn_letter != '\0')
                store_unmark(delivery, action);
    return result;
}

/* RFC 3461 section 5.2. */
static const char *send_dsn(struct delivery *delivery, enum dsn_action action)
{
    const struct envelope *envelope = &delivery->envelope;
    unsigned wanted = envelope->notify != 0 ? envelope->notify : NOTIFY_FAILURE;
    struct bytes report;
    struct outcome why;

    if (!(wanted & (action == DSN_FAILED ? NOTIFY_FAILURE : NOTIFY_SUCCESS)))
        return "not-requested";
    if (envelope->sender[0] == '\0')
        return "null-sender";
    if (!address_is_valid(envelope->sender))
        return "invalid-sender";
    return build_dsn(delivery, action, &report, &why) ? answer(delivery, report)
                                                      : answer_failed(delivery, &why);
}

static bool mta_reports_failure(const struct delivery *delivery)
{
    return delivery->mta_reports_failure || delivery->config->report.failures == FAILURES_EXIT ||
           outcome_is_unknown_recipient(&delivery->outcome);
}

/*
 * RFC 5429 section 2.2.1. Automatic mail gets no answer, and is gone by the recipient's own rule.
 * If the MDN was due and could not be sent, the MTA has to report.
 */
static void send_rejection(struct delivery *delivery)
{
    struct mdn mdn = {DISPOSITION_DELETED, .rejection = delivery->plan.script.rejection};
    struct facts facts = report_facts(delivery);
    const struct mime_module *mime;
    struct outcome why;
    const char *refusal = module_mime(&mime, &why) ? mime->automatic_refusal(&facts) : NULL;
    const char *result = refusal != NULL ? refusal : answer_with_mdn(delivery, mdn);

    delivery->returned = refusal != NULL || sender_has_it(result);
    delivery->answers.mdn = result;
}

static void report_failure(struct delivery *delivery)
{
    const struct sieve_result *script = &delivery->plan.script;

    if (mta_reports_failure(delivery)) {
        delivery->answers.dsn = "left-to-mta";
    } else if (script->rejection != NULL && !script->is_ereject) {
        send_rejection(delivery);
    } else {
        delivery->answers.dsn = send_dsn(delivery, DSN_FAILED);
        delivery->returned = strcmp(delivery->answers.dsn, ANSWER_SENT) == 0;
    }
}

static void report_success(struct delivery *delivery)
{
    const struct plan *plan = &delivery->plan;

    delivery->answers.dsn =
        plan->dsn_passed_on ? "left-to-next-hop" : send_dsn(delivery, plan->success);
    delivery->answers.mdn = send_mdn(delivery);
    if (plan->script.vacation != NULL || delivery->recipient.settings.reply_text.text != NULL)
        delivery->answers.reply = auto_reply_send(delivery);
}

void delivery_notify(struct delivery *delivery)
{
    if (!delivery->is_rehearsal)
        scripts_record_error(delivery);
    if (outcome_is_permanent(&delivery->outcome))
        report_failure(delivery);
    else if (outcome_is_success(&delivery->outcome))
        report_success(delivery);
}
