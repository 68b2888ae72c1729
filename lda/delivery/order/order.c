#include "lda/delivery/order/order.h"

#include <string.h>

#include "lda/delivery/dsn_duty.h"
#include "lda/delivery/notify/discretion.h"
#include "lda/delivery/recipient_mailbox.h"
#include "lda/delivery/report_facts.h"
#include "lda/maildir/maildir.h"

#define PARTLY_DELIVERED "the message was delivered, but not everywhere"

bool delivery_find_recipient(struct delivery *delivery)
{
    bool found = stage_resolve(delivery);

    if (delivery->login_address != NULL)
        envelope_complete(&delivery->envelope, delivery->login_address);
    return found;
}

/* With report.spam = drop, why no failure is to be reported; or NULL. */
static const char *reason_to_drop(struct delivery *delivery)
{
    const struct mime_module *mime;
    struct outcome why;

    if (delivery->config->report.spam != SPAM_DROP || delivery->message == NULL ||
        !module_mime(&mime, &why))
        return NULL;

    struct facts facts = report_facts(delivery);
    return mime->bounce_refusal(&facts);
}

void delivery_drop_if_spam(struct delivery *delivery)
{
    const struct outcome *refusal =
        delivery->plan.untold != NULL ? delivery->plan.untold : &delivery->outcome;
    const char *reason = outcome_is_permanent(refusal) ? reason_to_drop(delivery) : NULL;

    if (reason == NULL)
        return;

    const char *text = arena_format(delivery->arena, "%s %s", refusal->status, refusal->text);
    log_pair(&delivery->log, "dropped", text);
    log_note(&delivery->log, "dropped (report.spam):", text);
    delivery->plan = (struct plan){.silence = reason, .mdn_refusal = reason, .is_dropped = true};
    outcome_set(&delivery->outcome, "2.0.0", "dropped");
}

bool delivery_resolve(struct delivery *delivery)
{
    if (delivery_find_recipient(delivery) && delivery_take_rights(delivery))
        return true;
    delivery_drop_if_spam(delivery);
    return false;
}

void delivery_find_ledger(struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;
    const struct strings *logins = &recipient->settings.logins;
    const struct config *config = delivery->config;

    delivery->ledger =
        (struct ledger){.arena = delivery->arena,
                        .dn = recipient->entry->dn,
                        .login = logins->count > 0 ? logins->items[0] : NULL,
                        .mailbox = recipient->mailbox,
                        .owners = recipient_mailbox_owners(delivery),
                        .directory = mailbox_state_directory(delivery->arena, recipient->mailbox,
                                                             &config->folders.naming),
                        .shared = config->site.state,
                        .keeps_copy = delivery->node.keeps_copy,
                        .is_dry_run = delivery->is_dry_run,
                        .records = TREE_CLOSED};
}

/* An entry that keeps copies has its records in the mailbox. So has any plan that stores. */
static bool recall(struct delivery *delivery, struct outcome *why)
{
    const struct envelope *envelope = &delivery->envelope;
    /* An upgrade between two attempts may add ENVID to the environment. */
    const char *words[] = {envelope->sender, envelope->recipient, envelope->original.address,
                           envelope->has_envid_parameter ? envelope->envid : NULL};
    struct effects *effects = &delivery->effects;

    delivery_find_ledger(delivery);
    effects->ledger = &delivery->ledger;
    effects->message = delivery->message;
    effects->place = ledger_place(&delivery->ledger);
    strings_add_all(delivery->arena, &effects->envelope, &(struct strings){words, COUNT(words)});
    return effects_recall(effects, PLACE_MAILBOX, why) &&
           (effects->place == PLACE_MAILBOX || effects_recall(effects, PLACE_SITE_STATE, why));
}

/* What an entry sent on before it began to keep copies is in site.state. */
static bool recall_for_plan(struct delivery *delivery, struct outcome *why)
{
    struct effects *effects = &delivery->effects;
    bool has_read_both = effects->place == PLACE_SITE_STATE;
    size_t copies = 0;

    EACH (action, &delivery->plan)
        copies += action->kind == ACTION_STORE;
    if (copies > 0 || delivery->plan.fallback != NULL)
        effects->place = PLACE_MAILBOX;
    if (has_read_both || (copies > 0 && copies == delivery->plan.count))
        return true;
    return effects_recall(effects, PLACE_SITE_STATE, why);
}

/* A refused recipient is done once the sender has been told. */
static void tell_of_refusals(struct delivery *delivery, struct outcome *deferral)
{
    for (size_t i = 0; i < delivery->plan.count; i++) {
        struct strings addresses = {0};

        EACH (refusal, &delivery->steps[i].refused)
            strings_add(delivery->arena, &addresses, refusal->address);
        if (addresses.count == 0)
            continue;
        if (reason_to_drop(delivery) != NULL || stage_notify_refusals(delivery, i))
            delivery_confirm(delivery, &delivery->plan.items[i], &addresses);
        else
            outcome_set(deferral, "4.3.0",
                        "the MTA refused a recipient, and then the DSN about that");
    }
}

/* The MTA quotes a status line to the sender, a deferral's too. */
static void hide_destinations(struct delivery *delivery)
{
    for (size_t i = 0; i < delivery->plan.count; i++) {
        struct step *step = &delivery->steps[i];

        if (step->failure == NULL || !action_sends(&delivery->plan.items[i]))
            continue;

        struct outcome *failure = arena_alloc(delivery->arena, sizeof *failure);
        *failure = *step->failure;
        discretion_hide(delivery, failure);
        step->failure = failure;
    }
}

/*
 * If any step may work later, the delivery is deferred. Otherwise it fails if one failed for good.
 * The sender reads that, and must not take a part that failed for the whole.
 */
static bool judge(struct delivery *delivery, struct outcome *why)
{
    const struct outcome *refused_copy = NULL, *refusal = NULL;
    bool has_copy = false, has_sent_on = false;

    for (size_t i = 0; i < delivery->plan.count; i++) {
        const struct step *step = &delivery->steps[i];
        bool stores = delivery->plan.items[i].kind == ACTION_STORE;
        const struct outcome **first = stores ? &refused_copy : &refusal;

        if (step->failure != NULL && !outcome_is_permanent(step->failure)) {
            *why = *step->failure;
            return false;
        }
        if (*first == NULL)
            *first = step->failure;
        has_copy |= step->is_done && stores;
        has_sent_on |= step->is_done && !stores && !step->reached_nobody;
    }
    if (delivery->plan.refusal != NULL) {
        *why = *delivery->plan.refusal;
        return false;
    }
    if (refused_copy != NULL && !has_copy) {
        *why = *refused_copy;
        if (has_sent_on)
            outcome_locate(why, "the message was passed on, but no copy was stored");
        return false;
    }
    if (refused_copy != NULL)
        log_warning(&delivery->log, "a further copy was not stored: %s", refused_copy->text);
    if (refusal == NULL)
        return true;
    *why = *refusal;
    if (has_copy || has_sent_on)
        outcome_locate(why, PARTLY_DELIVERED);
    return false;
}

static const char *describe_success(const struct delivery *delivery)
{
    enum dsn_action says;

    if (delivery->plan.is_dropped)
        return "dropped";
    if (delivery->is_dry_run)
        return delivery->plan.count > 0 ? "accepted" : "discarded";
    dsn_duty_is_ours(delivery, &says);
    return says == DSN_DELIVERED ? "delivered" : "passed on";
}

static void run_stages(struct delivery *delivery, struct outcome *why)
{
    struct outcome trouble = {0};

    if (!stage_plan(delivery)) {
        /* The entry may refuse at a retry what it took at the first attempt. */
        if (outcome_is_permanent(why) && recall_for_plan(delivery, &trouble) &&
            effects_have_any(&delivery->effects))
            outcome_locate(why, PARTLY_DELIVERED);
        return;
    }
    if (!recall_for_plan(delivery, why) || !stage_execute(delivery))
        return;
    tell_of_refusals(delivery, &trouble);
    hide_destinations(delivery);
    if (judge(delivery, why))
        outcome_set(why, "2.0.0", "%s", describe_success(delivery));
    if (!outcome_is_deferral(why) && trouble.cause != CAUSE_NONE)
        *why = trouble;
}

void delivery_attempt(struct delivery *delivery, bool may_be_last)
{
    struct effects *effects = &delivery->effects;
    struct outcome *why = &delivery->outcome, trouble;

    if (!recall(delivery, why))
        return;
    delivery->was_served = effects_have(effects, VERB_DELIVER, delivery->ledger.dn);
    if (delivery->was_served) {
        delivery->plan = (struct plan){.silence = "already-sent", .mdn_refusal = "already-sent"};
        outcome_set(why, "2.0.0", "delivered by an earlier attempt");
        return;
    }
    journey_read(&delivery->journey, delivery->message, effects_any(effects, VERB_JOURNEY));
    run_stages(delivery, why);
    history_close(&delivery->history);
    if (may_be_last && !outcome_is_deferral(why))
        return;
    if (outcome_is_success(why))
        effects_confirm(effects, VERB_DELIVER, delivery->ledger.dn, "");

    /* The actions are done either way, so a failure to record them is only logged. */
    bool has_news = effects_have_any(effects) ||
                    (delivery->journey.meets_others && delivery->history.first != 0);
    if (has_news && effects->unsynced.count > 0 && ledger_has_place(&delivery->ledger) &&
        !effects_sync(effects, &trouble))
        log_warning(&delivery->log, "%s", trouble.text);
}

void delivery_finish(struct delivery *delivery, const struct outcome *verdict)
{
    struct outcome why;
    bool won;

    if (!outcome_is_deferral(verdict))
        effects_release(&delivery->effects);
    if (!outcome_is_success(&delivery->outcome))
        return;
    EACH (mark, &delivery->plan.script.marks) {
        struct record record = delivery_mark(delivery, mark);

        if (mark->renews)
            record.counts_for = 0;
        if (!ledger_claim(&delivery->ledger, &record, &won, &why) ||
            !ledger_confirm(&delivery->ledger, &record, &why))
            log_warning(&delivery->log, "%s", why.text);
    }
}

void delivery_carry_out(struct delivery *delivery)
{
    if (delivery->recipient.sharers.count > 0) {
        sharers_carry_out(delivery);
        delivery_drop_if_spam(delivery);
        return;
    }
    delivery_attempt(delivery, true);
    delivery_drop_if_spam(delivery);
    if (outcome_is_success(&delivery->outcome) && delivery->on_safe != NULL)
        delivery->on_safe();
    delivery_finish(delivery, &delivery->outcome);
}

/* A copy's note is the letter of $MDNSent and its file's name. Anybody may have written that. */
static void unmark_copy(struct delivery *delivery, const struct effect *copy)
{
    struct folder folder = {.directory = copy->whom};
    struct outcome why;

    if (!recipient_mailbox(delivery, &folder.mailbox, &why))
        return;
    EACH (action, &delivery->plan)
        if (action->kind == ACTION_STORE && strcmp(action->place, copy->whom) == 0)
            folder = *action->folder;
    if (folder.directory[0] == '/' || strstr(folder.directory, "..") || strchr(copy->note, '/'))
        return;
    if (!maildir_unflag(&folder, copy->note + 1, copy->note[0], &why))
        log_warning(&delivery->log, "%s", why.text);
}

void delivery_notify(struct delivery *delivery)
{
    enum answer_result mdn;

    stage_notify(delivery);
    mdn = delivery->answers.mdn.result;
    if (mdn == ANSWER_SENT || mdn == ANSWER_ALREADY_SENT || delivery->is_dry_run)
        return;
    if (outcome_is_deferral(&delivery->outcome) || delivery->was_served)
        return;
    EACH (effect, &delivery->effects.list)
        if ((*effect)->note != NULL && (*effect)->note[0] != '\0')
            unmark_copy(delivery, *effect);
}
