/*
 * The execute stage: tries each action of the plan, whether or not another has failed. What is done
 * is recorded before the next action starts, and a crash between the two repeats that action.
 */
#include "lda/delivery/delivery.h"

#include "lda/delivery/execute/send_on.h"
#include "lda/delivery/execute/store.h"
#include "lda/delivery/program.h"
#include "lda/ledger/older.h"
#include "lda/system/file.h"

/* A message that the program does not take is kept, as after any other error in a script. */
static bool pipe_or_keep(struct delivery *delivery, const struct action *action, struct step *step,
                         struct outcome *why)
{
    const struct action *fallback = delivery->plan.fallback;
    struct program_run run = {-1};

    if (!delivery->is_dry_run && !program_run(delivery, action->call, &run, why))
        return false;
    file_drop(&run.output);
    step->complaint = run.complaint;
    if (run.complaint == NULL)
        log_pair(&delivery->log, "piped", action->call->name);
    else
        log_pair(&delivery->log, "sieve_error", run.complaint);

    bool keeps = run.complaint != NULL && action->call->keeps_on_failure;
    if (keeps && fallback == NULL)
        return FAIL(why, "5.3.0", "the recipient's program did not take the message");
    if (keeps && !effects_have(&delivery->effects, VERB_STORE, fallback->place) &&
        !delivery_had(delivery, fallback, NULL) &&
        !store_copy(delivery, fallback, &(struct step){0}, why))
        return false;
    delivery_confirm(delivery, action, &action->recipients);
    return true;
}

/* False if earlier attempts did all of the action. Else *rest is the action, less what they did. */
static bool find_rest(const struct delivery *delivery, const struct action *action,
                      struct action *rest)
{
    const struct effects *effects = &delivery->effects;

    *rest = *action;
    if (action->kind == ACTION_STORE && effects_have_all_copies(effects))
        return false;
    if (action->recipients.count == 0)
        return !effects_have(effects, action_verb(action), action->place);
    rest->recipients = (struct strings){0};
    EACH (recipient, &action->recipients)
        if (!effects_have(effects, action_verb(action), action_whom(delivery, action, *recipient)))
            strings_add(delivery->arena, &rest->recipients, *recipient);
    return rest->recipients.count > 0;
}

/* The same for what other copies of the message did. */
static bool find_new(const struct delivery *delivery, struct action *action)
{
    struct strings all = action->recipients;

    if (all.count == 0)
        return !delivery_had(delivery, action, NULL);
    action->recipients = (struct strings){0};
    EACH (recipient, &all)
        if (!delivery_had(delivery, action, *recipient))
            strings_add(delivery->arena, &action->recipients, *recipient);
    return action->recipients.count > 0;
}

/* An alias without a history knows only that it has had the message. */
static void tell_of_copy(struct delivery *delivery)
{
    time_t first = delivery->history.first;
    char when[32] = "earlier";
    struct tm parts;

    if (first != 0 && gmtime_r(&first, &parts) != NULL)
        strftime(when, sizeof when, "%FT%TZ", &parts);
    log_pair(&delivery->log, "copy_of", when);
    log_note(&delivery->log, "a copy:",
             arena_format(delivery->arena, "the first came %s%s, and what it did is not done again",
                          first != 0 ? "at " : "", when));
}

static void perform(struct delivery *delivery, size_t index)
{
    struct step *step = &delivery->steps[index];
    bool stores = delivery->plan.items[index].kind == ACTION_STORE;
    struct action action;
    struct outcome why;

    if (!find_rest(delivery, &delivery->plan.items[index], &action)) {
        log_pair(&delivery->log, "done_before", stores ? "stored" : "sent-on");
        step->is_done = true;
        return;
    }
    if (!find_new(delivery, &action)) {
        step->is_done = step->was_had = true;
        return;
    }
    /* The first copy is the one that counts for the quota, and no other stands in for it. */
    if (stores && index > 0 && !delivery->steps[0].is_done)
        return;
    if (stores)
        step->is_done = store_copy(delivery, &action, step, &why);
    else if (action.kind == ACTION_PIPE)
        step->is_done = pipe_or_keep(delivery, &action, step, &why);
    else
        step->is_done = send_on(delivery, &action, step, &why);
    if (step->is_done)
        return;

    struct outcome *failure = arena_alloc(delivery->arena, sizeof *failure);
    *failure = why;
    step->failure = failure;
}

/* Only a plain store can take the body straight from the MTA. */
static bool reads_message_again(const struct delivery *delivery)
{
    const struct plan *plan = &delivery->plan;

    if (plan->count != 1 || plan->items[0].kind != ACTION_STORE)
        return true;
    return plan->mdn_refusal == NULL || store_has_quota(delivery) || delivery->is_dry_run;
}

/* Once the copies that were claimed are there, no later plan adds another. */
static void claim_copies(struct delivery *delivery)
{
    const struct journey *journey = &delivery->journey;
    bool has_all_copies = effects_have_all_copies(&delivery->effects);

    effects_release_claims(&delivery->effects);
    if (journey->id != NULL && !journey->is_under_way)
        effects_confirm(&delivery->effects, VERB_JOURNEY, journey->id, "");
    EACH (action, &delivery->plan) {
        if (action->kind == ACTION_STORE && !has_all_copies)
            effects_claim(&delivery->effects, VERB_STORE, action->place);
        if (older_has_step(&delivery->effects, (int)action->kind, action->place,
                           &action->recipients))
            delivery_confirm(delivery, action, &action->recipients);
    }
}

bool stage_execute(struct delivery *delivery)
{
    struct effects *effects = &delivery->effects;
    struct outcome *why = &delivery->outcome, trouble;
    size_t count = delivery->plan.count;
    bool has_place = ledger_has_place(&delivery->ledger), is_deferred = false, is_copy = false;

    delivery->steps = arena_alloc(delivery->arena, count * sizeof *delivery->steps);
    if (reads_message_again(delivery) && !message_spool(delivery->message, why))
        return false;
    if (count > 1 && has_place && !effects_open(effects, why))
        return false;
    if (count > 1 && !has_place)
        log_warning(&delivery->log, "without site.state, a retry would repeat every step");
    claim_copies(delivery);
    for (size_t i = 0; i < count; i++) {
        bool has_news =
            i > 0 && has_place && effects->unsynced.count > 0 && effects_have_any(effects);

        /* After a deferral the retry is certain, and it would repeat whatever cannot be recorded.
         */
        if ((has_news || is_deferred) && !effects_sync(effects, &trouble)) {
            if (is_deferred)
                break;
            log_warning(&delivery->log, "%s", trouble.text);
        }
        perform(delivery, i);

        const struct outcome *failure = delivery->steps[i].failure;
        is_deferred |= failure != NULL && outcome_is_deferral(failure);
        is_copy |= delivery->steps[i].was_had;
    }
    if (is_copy)
        tell_of_copy(delivery);
    return true;
}
