/* The plan stage: from the recipient's settings to a list of actions. */
#include "lda/delivery/delivery.h"

#include <inttypes.h>
#include <sys/param.h>

#include "lda/delivery/notify/send_mdn.h"
#include "lda/delivery/plan/local.h"
#include "lda/delivery/plan/route.h"
#include "lda/maildir/mailbox.h"
#include "lda/state/progress.h"

static struct history history_of(const struct delivery *delivery)
{
    return (struct history){.arena = delivery->arena,
                            .dn = delivery->recipient.entry->dn,
                            .mailbox = delivery->recipient.mailbox,
                            .directory = mailbox_state_directory(delivery->arena,
                                                                 delivery->recipient.mailbox,
                                                                 &delivery->config->folders.naming),
                            .shared = delivery->config->site.state,
                            .keeps_copy = delivery->node.keeps_copy,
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

static bool plan_actions(struct delivery *delivery, struct outcome *why)
{
    if (delivery->node.is_local)
        return plan_local(delivery, why);
    return plan_routed(delivery, why);
}

/* RFC 8098 section 3.2.6.2. A mailbox, a group and a newsgroup are each the end of the way. */
static enum disposition disposition_of(const struct plan *plan)
{
    EACH (action, plan)
        if (action->kind != ACTION_FORWARD)
            return DISPOSITION_PROCESSED;
    return plan->count > 0 ? DISPOSITION_DISPATCHED : DISPOSITION_PROCESSED;
}

static bool has_progress_in(struct delivery *delivery, enum history_place place)
{
    struct outcome ignored;
    struct tree records;
    const char *digest;
    bool exists;

    if (!progress_exists_in(&delivery->history, place, &exists, &ignored) || !exists)
        return false;
    if (!delivery_digest(delivery, &digest, &ignored) ||
        !history_look_in(&delivery->history, place, &records, &ignored))
        return false;

    struct progress progress = progress_new(&delivery->history, digest);
    bool was_read = records.fd >= 0 && progress_read(&progress, &records, &ignored);
    tree_close(&records);
    return was_read && progress.lines.count > 0;
}

/* The entry may refuse at a retry what it took at the first attempt. */
static bool was_partly_delivered(struct delivery *delivery)
{
    return has_progress_in(delivery, HISTORY_IN_MAILBOX) ||
           has_progress_in(delivery, HISTORY_IN_SITE_STATE);
}

bool delivery_plan(struct delivery *delivery)
{
    struct outcome *why = &delivery->outcome;

    delivery->plan = (struct plan){.script.keep = true};
    /* Each entry that shares the address gets a plan of its own, in share_execute(). */
    if (delivery->recipient.sharers.count > 0) {
        delivery->plan.silence = delivery->plan.mdn_refusal = "routed-elsewhere";
        return true;
    }
    if (!delivery_admit(delivery) || !check_size(delivery, why) || !plan_actions(delivery, why)) {
        if (outcome_is_permanent(why) && was_partly_delivered(delivery))
            outcome_locate(why, "the message was delivered, but not everywhere");
        return false;
    }
    delivery->plan.disposition = disposition_of(&delivery->plan);
    delivery->plan.mdn_refusal = mdn_decide(delivery);
    return true;
}
