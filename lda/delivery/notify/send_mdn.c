/*
 * Sends an MDN. The reason for none is a word in the log, and never a failure of the delivery.
 */
#include "lda/delivery/notify/answer.h"

#include "lda/delivery/notify/report_builder.h"
#include "lda/delivery/report_facts.h"

/* Longer than any MTA keeps trying. */
enum { MDN_MEMORY = 30 * DAY };

static struct answer send_once(struct delivery *delivery, struct mdn mdn)
{
    struct record record = {"mdn", MDN_MEMORY, .message = delivery->message,
                            .sender = delivery->envelope.sender};
    struct bytes report;
    struct outcome why;

    if (!build_mdn(delivery, mdn, &report, &why))
        return answer_failed(delivery, &why);
    return answer_once(delivery, record, "", report);
}

struct answer mdn_send(struct delivery *delivery)
{
    if (delivery->plan.mdn_refusal != NULL)
        return answer_withheld(delivery->plan.mdn_refusal);
    return send_once(delivery, (struct mdn){delivery->plan.disposition});
}

struct answer mdn_send_rejection(struct delivery *delivery)
{
    struct mdn mdn = {DISPOSITION_DELETED, .rejection = delivery->plan.script.rejection};
    struct facts facts = report_facts(delivery);
    const struct mime_module *mime;
    struct outcome why;

    if (!module_mime(&mime, &why))
        return answer_failed(delivery, &why);

    const char *refusal = mime->automatic_refusal(&facts);
    if (refusal != NULL)
        return answer_withheld(refusal);
    return send_once(delivery, mdn);
}
