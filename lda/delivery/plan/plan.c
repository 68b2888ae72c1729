/* The plan stage: from the recipient's settings to a list of actions. */
#include "lda/delivery/delivery.h"

#include <inttypes.h>
#include <sys/param.h>

#include "lda/delivery/mdn_service.h"
#include "lda/delivery/plan/local.h"
#include "lda/delivery/plan/other_copies.h"
#include "lda/delivery/report_facts.h"

bool stage_admit(struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    enum unrouted unrouted = delivery->config->site.unrouted;
    bool is_routed = settings->host != NULL || settings->routing_address != NULL;
    struct outcome *why = &delivery->outcome;

    if (settings->moved_to != NULL)
        return FAIL(why, "5.1.6", "the recipient has moved to %s", settings->moved_to);
    if (settings->status == ACCOUNT_HOLD)
        return FAIL(why, "4.2.1", "the recipient's mailbox is on hold");
    if (settings->status == ACCOUNT_DISABLED)
        return FAIL(why, "5.2.1", "the recipient's mailbox is disabled");
    if (!is_routed && unrouted != UNROUTED_LOCAL)
        return FAIL(why, unrouted == UNROUTED_REJECT ? "5.4.4" : "4.4.4",
                    "the recipient has neither a mail host nor a routing address");
    return true;
}

bool stage_admit_size(const struct delivery *delivery, uint64_t size, struct outcome *why)
{
    uint64_t limit = delivery->recipient.settings.max_size;

    return limit == 0 || size <= limit ||
           FAIL(why, "5.2.3",
                "the message is too large: the recipient accepts at most %" PRIu64 " bytes", limit);
}

static bool check_size(const struct delivery *delivery, struct outcome *why)
{
    uint64_t limit = delivery->recipient.settings.max_size;
    struct message *message = delivery->message;

    if (limit == 0)
        return true;
    /* Stop spooling once the message is too large both for the mailbox and for a DSN. */
    message_limit_size(message,
                       message->leading_length + MAX(limit, delivery->config->report.return_limit));

    bool spooled = message_spool(message, why);
    return stage_admit_size(delivery, message->content.size - message->leading_length, why) &&
           spooled;
}

/* RFC 8098 section 3.2.6.2. A mailbox, a group and a newsgroup are each the end of the way. */
static enum disposition disposition_of(const struct plan *plan)
{
    EACH (action, plan)
        if (action->kind != ACTION_FORWARD)
            return DISPOSITION_PROCESSED;
    return plan->count > 0 ? DISPOSITION_DISPATCHED : DISPOSITION_PROCESSED;
}

/* The usual reasons come first, since they need no MIME library. report/mdn_request.c has more. */
static const char *reason_against_mdn(struct delivery *delivery)
{
    const struct mime_module *mime;
    struct outcome why;

    if (header_find(&delivery->message->header, MDN_REQUEST_FIELD) == NULL &&
        header_find(&delivery->message->header, MDN_OPTIONS_FIELD) == NULL)
        return "not-requested";
    if (delivery->recipient.settings.mdn == MDN_NEVER)
        return "policy-never";
    if (delivery->plan.silence != NULL)
        return delivery->plan.silence;

    struct facts facts = report_facts(delivery);
    const char *refusal;
    if (mdn_service_judge(delivery, &facts, &refusal))
        return refusal;
    if (!module_mime(&mime, &why)) {
        log_warning(&delivery->log, "%s", why.text);
        return "failed";
    }
    return mime->mdn_refusal(&facts, delivery->recipient.settings.mdn);
}

/* Another host's entry is moderated there. */
static bool plan_actions(struct delivery *delivery, struct outcome *why)
{
    enum permission permission;

    if (!stage_judge_sender(delivery, &permission, why))
        return why->cause == CAUSE_SENDER_REFUSED && other_copies_refuse(delivery, why);
    if (!check_size(delivery, why))
        return false;
    delivery->plan.is_moderated =
        permission == MAY_ASK_MODERATORS && delivery->node.kind != GRAPH_OUTSIDE;
    if (delivery->node.is_local && !delivery->plan.is_moderated)
        return plan_local(delivery, why);
    return plan_routed(delivery, why);
}

bool stage_plan(struct delivery *delivery)
{
    struct outcome *why = &delivery->outcome;

    delivery->plan = (struct plan){.script.keep = true};
    if (!stage_admit(delivery) || !plan_actions(delivery, why) ||
        !other_copies_consider(delivery, why))
        return false;
    delivery->plan.disposition = disposition_of(&delivery->plan);
    delivery->plan.mdn_refusal = reason_against_mdn(delivery);
    return true;
}
