/* The plan stage: from the recipient's settings to a list of actions. */
#include "lda/delivery/delivery.h"

#include <inttypes.h>
#include <sys/param.h>

#include "lda/delivery/notify/send_mdn.h"
#include "lda/delivery/plan/blocked_types.h"
#include "lda/delivery/plan/copies.h"
#include "lda/delivery/plan/route.h"
#include "lda/delivery/plan/run_scripts.h"
#include "lda/maildir/folders.h"

static struct history history_of(const struct delivery *delivery)
{
    return (struct history){.arena = delivery->arena,
                            .dn = delivery->recipient.entry->dn,
                            .mailbox = delivery->recipient.mailbox,
                            .shared = delivery->config->site.state,
                            .keeps_copy = route_keeps_copy(delivery),
                            .is_dry_run = delivery->is_dry_run,
                            .records = TREE_CLOSED};
}

bool delivery_admit(struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    enum unrouted unrouted = delivery->config->site.unrouted;
    bool is_routed = settings->host != NULL || settings->routing_address != NULL;
    struct outcome *why = &delivery->outcome;

    delivery->history = history_of(delivery);
    if (settings->status == ACCOUNT_HOLD)
        return FAIL(why, "4.2.1", "the recipient's mailbox is on hold");
    if (settings->status == ACCOUNT_DISABLED)
        return FAIL(why, "5.2.1", "the recipient's mailbox is disabled");
    if (!is_routed && unrouted != UNROUTED_LOCAL)
        return FAIL(why, unrouted == UNROUTED_REJECT ? "5.4.4" : "4.4.4",
                    "the recipient has neither a mail host nor a routing address");
    return true;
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
    if (message->content.size - message->leading_length > limit)
        return FAIL(why, "5.2.3",
                    "the message is too large: the recipient accepts at most %" PRIu64 " bytes",
                    limit);
    return spooled;
}

/*
 * Whether a copy can be stored in place of the refusal that *why holds. mailbox.path may give a
 * path for an alias too, but nobody looks for mail there unless that mailbox exists.
 */
static bool can_store_instead(const struct delivery *delivery, struct outcome *why)
{
    const char *mailbox = delivery->recipient.mailbox;
    struct outcome fault;
    bool exists;

    if (route_keeps_copy(delivery))
        return true;
    if (mailbox == NULL)
        return false;
    if (folders_have(delivery->arena, mailbox, "cur", &exists, &fault))
        return exists;
    *why = fault;
    return false;
}

static bool refuse_by_script(const char *reason, struct outcome *why)
{
    return FAIL(why, "5.7.1", "%s", reason[0] != '\0' ? reason : "the message was rejected");
}

/* A message that would go round in a loop is stored here, or else refused. */
static bool plan_end_of_loop(struct delivery *delivery, bool keeps, struct outcome *why)
{
    bool is_filed = delivery->plan.script.filings.count > 0;

    log_warning(&delivery->log, "not sent on, because it would loop");
    outcome_set(why, "5.4.6", "the message is going round in a loop");
    if (!can_store_instead(delivery, why))
        return false;
    return copies_plan(delivery, keeps || !is_filed, why);
}

/* The scripts decide about the local copy. Only a rejection stops the entry's own forwarding. */
static bool plan_by_scripts(struct delivery *delivery, struct outcome *why)
{
    struct plan *plan = &delivery->plan;
    const struct sieve_result *script = &plan->script;
    bool has_own_copy = route_keeps_copy(delivery);
    bool redirects_to_self;

    if (has_own_copy && !scripts_run(delivery, why))
        return false;
    if (script->rejection != NULL)
        return refuse_by_script(script->rejection, why);

    if (!route_sort_redirects(delivery, &redirects_to_self, why))
        return false;

    bool keeps = has_own_copy && (script->keep || redirects_to_self);
    bool sends_on = settings_send_on(&delivery->recipient.settings) || plan->redirects.count > 0;

    if (script->filings.count == 0 && route_may_have_bounced(delivery))
        keeps = true;
    if (sends_on && route_would_loop(delivery))
        return plan_end_of_loop(delivery, keeps, why);
    if (!copies_plan(delivery, keeps, why) || !route_onward(delivery, why))
        return false;
    if (!has_own_copy)
        return route_leads_somewhere(delivery, why);

    /* RFC 5228 section 4.4: discard is silent. */
    if (plan->count == 0) {
        log_pair(&delivery->log, "discarded", "sieve");
        plan->silence = "discarded";
    }
    return true;
}

static bool plan_local(struct delivery *delivery, struct outcome *why)
{
    const char *quarantine = delivery->config->mailbox.quarantine;

    if (blocked_types_check(delivery, why))
        return plan_by_scripts(delivery, why);
    if (!outcome_is_permanent(why) || quarantine == NULL)
        return false;
    if (!can_store_instead(delivery, why))
        return false;
    log_pair(&delivery->log, "quarantined", why->text);
    log_note(&delivery->log, "quarantined:", why->text);
    delivery->plan.silence = "quarantined";
    return copies_plan_one(delivery, quarantine, why);
}

static bool plan_actions(struct delivery *delivery, struct outcome *why)
{
    if (route_is_local(delivery))
        return plan_local(delivery, why);
    return route_away(delivery, why);
}

/* RFC 8098 section 3.2.6.2. A mailbox, a group and a newsgroup are each the end of the way. */
static enum disposition disposition_of(const struct plan *plan)
{
    EACH (action, plan)
        if (action->kind != ACTION_FORWARD)
            return DISPOSITION_PROCESSED;
    return plan->count > 0 ? DISPOSITION_DISPATCHED : DISPOSITION_PROCESSED;
}

bool delivery_plan(struct delivery *delivery)
{
    struct outcome *why = &delivery->outcome;

    delivery->plan = (struct plan){.script.keep = true};
    if (!delivery_admit(delivery) || !check_size(delivery, why) || !plan_actions(delivery, why))
        return false;
    delivery->plan.disposition = disposition_of(&delivery->plan);
    delivery->plan.mdn_refusal = mdn_decide(delivery);
    return true;
}
