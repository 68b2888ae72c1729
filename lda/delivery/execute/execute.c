/*
 * The execute stage: carries out the plan.
 *
 * In a plan of several steps, each step but the last leaves a record, and the MTA's retry passes
 * over steps that have one. When all are done the records go, so the same mail can be sent again.
 * A crash between a step and its record repeats that step.
 */
#include "lda/delivery/delivery.h"

#include "lda/delivery/execute/send_on.h"
#include "lda/delivery/execute/store.h"
#include "lda/delivery/plan/sieve_host.h"

/* Twice as long as MTAs keep trying. */
enum { STEP_MEMORY = 10 * DAY };

static bool perform(struct delivery *delivery, size_t i, struct outcome *why)
{
    const struct action *action = &delivery->plan.items[i];

    if (action->kind == ACTION_STORE)
        return store_copy(delivery, action, &delivery->steps[i], why);
    return send_on(delivery, action, &delivery->steps[i], why);
}

/* The leading block is left out, because some MTAs date it anew for each attempt. */
static bool name_steps(struct delivery *delivery, struct record *steps, struct outcome *why)
{
    const struct envelope *envelope = &delivery->envelope;
    const char *whole[] = {envelope->sender, envelope->recipient, envelope->original.address,
                           envelope->envid};
    const char *message, *digest;

    if (!history_digest_bytes(&delivery->history, &(struct strings){whole, COUNT(whole)},
                              delivery->message, delivery->message->leading_length, &message, why))
        return false;
    EACH (action, &delivery->plan) {
        const char *step[] = {message, action->place,
                              strings_join(delivery->arena, &action->recipients, "\n")};

        if (!history_digest(&delivery->history, &(struct strings){step, COUNT(step)}, &digest, why))
            return false;
        *steps++ =
            record_of(delivery->arena, arena_format(delivery->arena, "step%d", (int)action->kind),
                      digest, STEP_MEMORY);
    }
    return true;
}

/* Once the recipient has one copy, a mailbox too full for another must not bounce the message. */
static bool is_spare_copy(struct delivery *delivery, size_t step, const struct outcome *why)
{
    bool spare =
        step > 0 && delivery->plan.items[step].kind == ACTION_STORE && outcome_is_permanent(why);

    if (spare)
        log_warning(&delivery->log, "a further copy was not stored: %s", why->text);
    return spare;
}

static bool perform_once_each(struct delivery *delivery, struct outcome *why)
{
    const struct plan *plan = &delivery->plan;
    struct record *steps = arena_alloc(delivery->arena, plan->count * sizeof *steps);
    bool done;

    if (!name_steps(delivery, steps, why) || !history_open(&delivery->history, why))
        return false;
    for (size_t i = 0; i < plan->count; i++) {
        if (!history_recalls(&delivery->history, steps[i], &done, why))
            return false;
        if (done)
            log_pair(&delivery->log, "done_before",
                     plan->items[i].kind == ACTION_STORE ? "stored" : "sent-on");
        else if (!perform(delivery, i, why) && !is_spare_copy(delivery, i, why))
            return false;
        else if (i + 1 < plan->count && !history_claim(&delivery->history, steps[i], &done, why))
            log_warning(&delivery->log, "%s", why->text);
    }
    for (size_t i = 0; i < plan->count; i++)
        history_release(&delivery->history, steps[i]);
    return true;
}

static bool perform_all(struct delivery *delivery, struct outcome *why)
{
    if (delivery->plan.count > 1 && history_has_place(&delivery->history))
        return perform_once_each(delivery, why);
    if (delivery->plan.count > 1)
        log_warning(&delivery->log, "without site.state, a retry would repeat every step");
    for (size_t i = 0; i < delivery->plan.count; i++)
        if (!perform(delivery, i, why))
            return false;
    return true;
}

/* Only a plain store can take the body straight from the MTA. */
static bool reads_message_again(const struct delivery *delivery)
{
    const struct plan *plan = &delivery->plan;

    return plan->count != 1 || plan->items[0].kind != ACTION_STORE || plan->mdn_refusal == NULL ||
           store_has_quota(delivery) || delivery->is_dry_run;
}

static const char *describe_success(const struct delivery *delivery)
{
    if (delivery->is_dry_run)
        return delivery->plan.count > 0 ? "accepted" : "discarded";
    return delivery->plan.success == DSN_DELIVERED ? "delivered" : "passed on";
}

bool delivery_execute(struct delivery *delivery)
{
    struct outcome *why = &delivery->outcome;

    delivery->steps = arena_alloc(delivery->arena, delivery->plan.count * sizeof *delivery->steps);
    if ((reads_message_again(delivery) && !message_spool(delivery->message, why)) ||
        !perform_all(delivery, why))
        return false;
    outcome_set(why, "2.0.0", "%s", describe_success(delivery));
    if (delivery->on_safe != NULL)
        delivery->on_safe();
    sieve_host_record_marks(delivery);
    return true;
}
