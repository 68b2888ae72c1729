/*
 * The execute stage: carries out each action of the plan, whether or not another has failed.
 *
 * If any action may work later, the delivery is deferred. Otherwise it fails if an action failed
 * for good. What is done is recorded as long as a retry may still come, and a crash between an
 * action and its record repeats that action.
 */
#include "lda/delivery/delivery.h"

#include <string.h>

#include "lda/delivery/execute/retry.h"
#include "lda/delivery/execute/run_pipe.h"
#include "lda/delivery/execute/send_on.h"
#include "lda/delivery/execute/share.h"
#include "lda/delivery/execute/store.h"
#include "lda/delivery/notify/dsn_duty.h"
#include "lda/delivery/plan/sieve_host.h"

/* A failure counts as none while its status is empty. */
struct execution {
    struct delivery *delivery;
    struct retry retry;
    struct outcome deferral;     /* the first of each kind */
    struct outcome refused_copy; /* by a full mailbox */
    struct outcome refusal;      /* by another server, or a program */
    bool has_copy;               /* from this attempt or an earlier one */
    bool has_sent_on;
    bool has_fallen_back;
};

static bool is_set(const struct outcome *failure)
{
    return failure->cause != CAUSE_NONE;
}

static void note_failure(struct execution *execution, const struct action *action,
                         const struct outcome *why)
{
    struct outcome *first = &execution->refusal;

    if (!outcome_is_permanent(why))
        first = &execution->deferral;
    else if (action->kind == ACTION_STORE)
        first = &execution->refused_copy;
    if (!is_set(first))
        *first = *why;
}

static bool is_last(const struct plan *plan, const struct action *action)
{
    return action == &plan->items[plan->count - 1];
}

/* The copies come first in a plan. */
static bool ends_the_copies(const struct plan *plan, const struct action *action)
{
    return action->kind == ACTION_STORE && !is_last(plan, action) && action[1].kind != ACTION_STORE;
}

/* The action is done either way, so a failure here is only logged. */
static void record(struct execution *execution, const struct action *done)
{
    struct delivery *delivery = execution->delivery;
    struct outcome why;

    if (!history_has_place(&delivery->history))
        return;
    if (!retry_record(&execution->retry, done, &why))
        log_warning(&delivery->log, "%s", why.text);
}

static void record_all_stored(struct execution *execution)
{
    struct outcome why;

    if (is_set(&execution->deferral) || is_set(&execution->refused_copy))
        return;
    if (!retry_record_all_stored(&execution->retry, &why))
        log_warning(&execution->delivery->log, "%s", why.text);
}

static bool stores_in(const struct plan *plan, const char *place)
{
    EACH (action, plan)
        if (action->kind == ACTION_STORE && strcmp(action->place, place) == 0)
            return true;
    return false;
}

/* A message that the program does not take is kept, as after any other error in a script. */
static bool pipe_or_keep(struct execution *execution, const struct action *action,
                         struct step *step, struct outcome *why)
{
    struct delivery *delivery = execution->delivery;
    const struct action *fallback = delivery->plan.fallback;

    if (run_pipe(delivery, action->call, why))
        return true;
    if (!outcome_is_permanent(why))
        return false;
    step->complaint = arena_string(delivery->arena, why->text);
    log_pair(&delivery->log, "sieve_error", why->text);
    if (!action->call->keeps_on_failure || execution->has_fallen_back)
        return true;
    if (fallback == NULL)
        return FAIL(why, "5.3.0", "the recipient's program did not take the message");
    if (stores_in(&delivery->plan, fallback->place))
        return true;
    execution->has_fallen_back = store_copy(delivery, fallback, step, why);
    return execution->has_fallen_back;
}

static bool act(struct execution *execution, const struct action *action, struct step *step,
                struct outcome *why)
{
    if (action->kind == ACTION_STORE)
        return store_copy(execution->delivery, action, step, why);
    if (action->kind == ACTION_PIPE)
        return pipe_or_keep(execution, action, step, why);
    return send_on(execution->delivery, action, step, why);
}

static void perform(struct execution *execution, const struct action *planned)
{
    struct delivery *delivery = execution->delivery;
    struct step *step = &delivery->steps[planned - delivery->plan.items];
    bool stores = planned->kind == ACTION_STORE;
    struct action action;
    struct outcome why;

    if (!retry_find_rest(&execution->retry, planned, &action)) {
        log_pair(&delivery->log, "done_before", stores ? "stored" : "sent-on");
        execution->has_copy |= stores;
        execution->has_sent_on |= !stores;
        return;
    }
    /* The first copy is the one that counts for the quota, and no other stands in for it. */
    if (stores && !execution->has_copy && planned != delivery->plan.items)
        return;
    if (!act(execution, &action, step, &why)) {
        note_failure(execution, &action, &why);
        action.recipients = step->done;
        if (action.recipients.count > 0)
            record(execution, &action);
        return;
    }
    execution->has_copy |= stores;
    execution->has_sent_on |= !stores && !step->reached_nobody;
    if (!is_last(&delivery->plan, planned) || is_set(&execution->deferral))
        record(execution, &action);
}

/* After a deferral the retry is certain, and it would repeat whatever cannot be recorded. */
static bool may_go_on(struct execution *execution)
{
    struct outcome ignored;

    return !is_set(&execution->deferral) || retry_prepare(&execution->retry, &ignored);
}

static void perform_all(struct execution *execution)
{
    const struct plan *plan = &execution->delivery->plan;

    EACH (action, plan) {
        if (!may_go_on(execution))
            return;
        perform(execution, action);
        if (ends_the_copies(plan, action))
            record_all_stored(execution);
    }
}

/* The sender reads this, and must not take a part that failed for the whole. */
static bool judge_refusals(const struct execution *execution, struct outcome *why)
{
    const struct outcome *refused_copy = &execution->refused_copy;

    if (is_set(refused_copy) && execution->has_copy)
        log_warning(&execution->delivery->log, "a further copy was not stored: %s",
                    refused_copy->text);
    if (is_set(refused_copy) && !execution->has_copy) {
        *why = *refused_copy;
        if (execution->has_sent_on)
            outcome_locate(why, "the message was passed on, but no copy was stored");
        return false;
    }
    if (is_set(&execution->refusal)) {
        *why = execution->refusal;
        if (execution->has_copy || execution->has_sent_on)
            outcome_locate(why, "the message was delivered, but not everywhere");
        return false;
    }
    return true;
}

/* Only a plain store can take the body straight from the MTA. */
static bool reads_message_again(const struct delivery *delivery)
{
    const struct plan *plan = &delivery->plan;

    if (plan->count != 1 || plan->items[0].kind != ACTION_STORE)
        return true;
    return plan->mdn_refusal == NULL || store_has_quota(delivery) || delivery->is_dry_run;
}

static bool prepare(struct execution *execution, struct outcome *why)
{
    struct delivery *delivery = execution->delivery;

    if (reads_message_again(delivery) && !message_spool(delivery->message, why))
        return false;
    if (!retry_recall(&execution->retry, delivery, why))
        return false;
    if (delivery->plan.count <= 1)
        return true;
    if (history_has_place(&delivery->history))
        return history_open(&delivery->history, why);
    log_warning(&delivery->log, "without site.state, a retry would repeat every step");
    return true;
}

static const char *describe_success(const struct delivery *delivery)
{
    enum dsn_action says;

    if (delivery->is_dry_run)
        return delivery->plan.count > 0 ? "accepted" : "discarded";
    dsn_duty_is_ours(delivery, &says);
    return says == DSN_DELIVERED ? "delivered" : "passed on";
}

bool delivery_execute(struct delivery *delivery)
{
    struct execution execution = {.delivery = delivery};
    struct outcome *why = &delivery->outcome;

    if (delivery->recipient.sharers.count > 0)
        return share_execute(delivery);
    delivery->steps = arena_alloc(delivery->arena, delivery->plan.count * sizeof *delivery->steps);
    if (!prepare(&execution, why))
        return false;
    perform_all(&execution);
    if (is_set(&execution.deferral)) {
        *why = execution.deferral;
        return false;
    }
    if (!judge_refusals(&execution, why)) {
        retry_forget(&execution.retry);
        return false;
    }
    outcome_set(why, "2.0.0", "%s", describe_success(delivery));
    if (delivery->on_safe != NULL)
        delivery->on_safe();
    retry_forget(&execution.retry);
    sieve_host_record_marks(delivery);
    return true;
}
