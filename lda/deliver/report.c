/* The report stage: tells the sender what happened, where that is wanted and allowed. */
#include "lda/deliver/delivery.h"

#include <string.h>

#include "lda/deliver/build.h"
#include "lda/outbound/sendmail.h"

/* RFC 3461 section 6.1 and RFC 8098 section 3: to the envelope sender, from the null sender. */
static bool send_report(struct delivery *delivery, struct bytes report, struct outcome *why)
{
    struct submission submission = {.sender = "", .recipients = {&delivery->envelope.sender, 1}};

    return sendmail_submit_bytes(delivery->arena, delivery->config, &submission, report, why);
}

static const char *failed(struct delivery *delivery, const struct outcome *why)
{
    log_warning(&delivery->log, "%s", why->text);
    return "failed";
}

static const char *send_mdn(struct delivery *delivery)
{
    struct bytes report;
    struct outcome why;

    if (delivery->plan.mdn_refusal != NULL)
        return delivery->plan.mdn_refusal;
    if (!build_mdn(delivery, (struct mdn){DISPOSITION_PROCESSED}, &report, &why) ||
        !send_report(delivery, report, &why))
        return failed(delivery, &why);
    return "sent";
}

/* RFC 3461 section 5.2.6. */
static const char *send_failure_dsn(struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    struct bytes report;
    struct outcome why;

    if (delivery->mta_reports_failure || delivery->config->report.failures == FAILURES_EXIT ||
        strcmp(delivery->outcome.status, "5.1.1") == 0)
        return "left-to-mta";
    if (envelope->sender[0] == '\0')
        return "null-sender";
    if (!address_is_valid(envelope->sender))
        return "invalid-sender";
    if (envelope->notify != 0 && !(envelope->notify & NOTIFY_FAILURE))
        return "not-requested";
    if (!build_dsn(delivery, DSN_FAILED, &report, &why) || !send_report(delivery, report, &why))
        return failed(delivery, &why);
    delivery->returned = true;
    return "sent";
}

void delivery_report(struct delivery *delivery)
{
    if (outcome_is_success(&delivery->outcome))
        log_pair(&delivery->log, "mdn", send_mdn(delivery));
    else if (outcome_is_permanent(&delivery->outcome))
        log_pair(&delivery->log, "dsn", send_failure_dsn(delivery));
}
