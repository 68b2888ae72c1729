#include "lda/delivery/notify/send_mdn.h"

#include "lda/delivery/notify/answer.h"
#include "lda/delivery/notify/report_builder.h"
#include "lda/delivery/notify/report_facts.h"
#include "lda/maildir/maildir.h"
#include "lda/modules/mime_module.h"

/* Longer than any MTA keeps trying. */
enum { MDN_MEMORY = 30 * DAY };

/* The usual reasons come first, since they need no MIME library. report/mdn_request.c has more. */
const char *mdn_decide(struct delivery *delivery)
{
    const struct mime_module *mime;
    struct outcome why;

    if (header_find(&delivery->message->header, MDN_REQUEST_FIELD) == NULL)
        return "not-requested";
    if (delivery->recipient.settings.mdn == MDN_NEVER)
        return "policy-never";
    if (delivery->plan.silence != NULL)
        return delivery->plan.silence;
    if (!module_mime(&mime, &why))
        return answer_failed(delivery, &why).word;

    struct facts facts = report_facts(delivery);
    return mime->mdn_refusal(&facts, delivery->recipient.settings.mdn);
}

static struct answer send_once(struct delivery *delivery, struct mdn mdn)
{
    const char *digest;
    struct bytes report;
    struct outcome why;

    if (!history_digest_message(&delivery->history, delivery->envelope.sender, delivery->message,
                                &digest, &why) ||
        !build_mdn(delivery, mdn, &report, &why))
        return answer_failed(delivery, &why);
    return answer_once(delivery, record_of(delivery->arena, "mdn", digest, MDN_MEMORY), "", report);
}

/* This fails if a reader has already moved the file. */
static void unmark_copy(struct delivery *delivery, const struct action *action,
                        const struct step *step)
{
    struct outcome why;

    if (step->file == NULL || step->mdn_letter == '\0')
        return;
    if (!maildir_unflag(action->folder, step->file, step->mdn_letter, &why))
        log_warning(&delivery->log, "%s", why.text);
}

struct answer mdn_send(struct delivery *delivery)
{
    if (delivery->plan.mdn_refusal != NULL)
        return answer_withheld(delivery->plan.mdn_refusal);

    struct answer answer = send_once(delivery, (struct mdn){delivery->plan.disposition});
    if (!answer_has_gone(answer))
        for (size_t i = 0; i < delivery->plan.count; i++)
            unmark_copy(delivery, &delivery->plan.items[i], &delivery->steps[i]);
    return answer;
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
