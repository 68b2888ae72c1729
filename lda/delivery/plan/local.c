#include "lda/delivery/plan/local.h"

#include <string.h>

#include "lda/delivery/plan/blocked_types.h"
#include "lda/delivery/plan/copies.h"
#include "lda/delivery/plan/route.h"
#include "lda/delivery/plan/run_scripts.h"

/* The copy for a pipe that fails is planned apart from the other copies. */
static bool plan_fallback(struct delivery *delivery, struct outcome *why)
{
    struct plan whole = delivery->plan;

    delivery->plan = (struct plan){.script = {.keep = true, .kept = whole.script.fallback}};

    bool ok = copies_plan(delivery, true, why);
    whole.fallback = delivery->plan.items;
    delivery->plan = whole;
    return ok;
}

/* Not by its arguments, which may differ at a retry. Each script may pipe to a program once. */
static const char *name_pipe(const struct delivery *delivery, const struct sieve_call *call)
{
    unsigned number = 1;

    EACH (other, &delivery->plan.script.pipes)
        if (other < call && strcmp(other->name, call->name) == 0)
            number++;
    return arena_format(delivery->arena, "%s/%u", call->name, number);
}

static bool plan_pipes(struct delivery *delivery, struct outcome *why)
{
    struct arena *arena = delivery->arena;
    struct plan *plan = &delivery->plan;
    struct action pipe = {ACTION_PIPE};

    if (plan->script.pipes.count > 0 && delivery->recipient.mailbox != NULL &&
        plan->refusal == NULL) {
        if (!plan_fallback(delivery, why))
            return false;
        pipe.folder = plan->fallback->folder;
    }
    EACH (call, &plan->script.pipes) {
        pipe.call = call;
        pipe.message = call->message != NULL ? call->message : delivery->message;
        pipe.place = name_pipe(delivery, call);
        *PUSH(arena, plan) = pipe;
    }
    return true;
}

/* The recipient's script and the site's last ones run only for an entry that keeps a copy. */
static bool run_scripts(struct delivery *delivery, bool has_own_copy, struct outcome *why)
{
    bool screens_forwards = delivery->config->sieve.before_forwarding;
    struct plan *plan = &delivery->plan;

    if (!has_own_copy && !screens_forwards)
        return true;
    if (!scripts_run_first(delivery, why))
        return false;
    plan->is_held_back = screens_forwards && !plan->script.keep;
    return !has_own_copy || scripts_run_rest(delivery, why);
}

/*
 * The site's scripts may file mail for a group, which has no reader. If it is not sent on either,
 * the sender has to learn of that.
 */
static bool check_filings_have_reader(struct delivery *delivery, struct outcome *why)
{
    const struct recipient *recipient = &delivery->recipient;
    struct plan *plan = &delivery->plan;
    bool is_group = recipient->settings.members.count + recipient->settings.newsgroups.count > 0;

    if (plan->script.filings.count == 0)
        return true;
    if (!is_group && recipient->mailbox != NULL)
        return true;
    outcome_set(why, "5.7.1", "the site's mail filter does not let the message through");
    if (copies_can_stand_in(delivery, why))
        return true;
    plan->script.filings.count = 0;
    return outcome_is_permanent(why) && !plan->is_held_back;
}

static bool decide_keep(struct delivery *delivery, bool *keeps, struct outcome *why)
{
    const struct sieve_result *script = &delivery->plan.script;
    bool redirects_to_self;

    if (!route_sort_redirects(delivery, &redirects_to_self, why))
        return false;
    *keeps = delivery->node.keeps_copy && script->keep;
    if (redirects_to_self && (delivery->node.keeps_copy || !delivery->node.is_local))
        *keeps = true;
    if (script->filings.count == 0 && route_may_have_bounced(delivery))
        *keeps = true;
    return true;
}

/* Neither a sender nor a user stops what the site's scripts have sent on or piped. */
static bool plan_what_scripts_send(struct delivery *delivery, const struct sieve_result *scripts,
                                   struct outcome *why)
{
    struct plan *plan = &delivery->plan;
    bool names_recipient;

    plan->script.pipes = scripts->pipes;
    plan->script.redirects = scripts->redirects;
    plan->script.redirected = scripts->redirected;
    plan->redirects.count = 0;
    plan->is_held_back = true;
    return route_sort_redirects(delivery, &names_recipient, why) && plan_pipes(delivery, why) &&
           route_onward(delivery, why);
}

/* The refusal that *why holds comes after the site's actions, and waits if they have to. */
static bool plan_refusal(struct delivery *delivery, struct outcome *why)
{
    struct plan *plan = &delivery->plan;
    struct outcome *refusal = arena_alloc(delivery->arena, sizeof *refusal);

    *refusal = *why;
    plan->refusal = refusal;
    plan->silence = "discarded";
    plan->script.keep = false;
    plan->script.filings = plan->site.filings;
    if (!copies_can_stand_in(delivery, why))
        plan->script.filings.count = 0;
    if (!outcome_is_permanent(why) || !copies_plan(delivery, false, why) ||
        !plan_what_scripts_send(delivery, &plan->site, why))
        return false;
    *why = *refusal;
    return plan->count > 0;
}

/* A message that would go round in a loop is stored here, or else refused. */
static bool plan_end_of_loop(struct delivery *delivery, enum loop loop, bool keeps,
                             struct outcome *why)
{
    struct plan *plan = &delivery->plan;

    log_warning(&delivery->log, "not sent on, because it would loop");
    outcome_set(why, "5.4.6", "the message is going round in a loop");
    if (!copies_can_stand_in(delivery, why))
        return outcome_is_permanent(why) && plan_refusal(delivery, why);
    return copies_plan(delivery, keeps || plan->script.filings.count == 0, why) &&
           plan_what_scripts_send(delivery, loop == LOOP_FOR_ALL ? &plan->site : &plan->script,
                                  why);
}

/* Whether anything is sent on that the loop would stop. */
static bool is_stopped_by(const struct delivery *delivery, enum loop loop)
{
    if (delivery->plan.redirects.count > 0 && loop == LOOP_FOR_ALL)
        return true;
    return !delivery->plan.is_held_back && settings_send_on(&delivery->recipient.settings);
}

/* The scripts decide about the local copy. The user's stops the entry's forwards only by "reject".
 */
static bool plan_by_scripts(struct delivery *delivery, bool has_own_copy, struct outcome *why)
{
    struct plan *plan = &delivery->plan;
    const char *rejection = plan->script.rejection;
    enum loop loop = LOOP_NONE;
    bool keeps;

    if (rejection != NULL) {
        outcome_set(why, "5.7.1", "%s",
                    rejection[0] != '\0' ? rejection : "the message was rejected");
        return plan_refusal(delivery, why);
    }
    if (!has_own_copy && !check_filings_have_reader(delivery, why))
        return false;
    if (!decide_keep(delivery, &keeps, why))
        return false;
    if (is_stopped_by(delivery, LOOP_FOR_ALL) && !route_find_loop(delivery, &loop, why))
        return false;
    if (loop != LOOP_NONE && is_stopped_by(delivery, loop))
        return plan_end_of_loop(delivery, loop, keeps, why);
    if (!copies_plan(delivery, keeps, why) || !plan_pipes(delivery, why) ||
        !route_onward(delivery, why))
        return false;
    if (!has_own_copy && !plan->is_held_back)
        return route_leads_somewhere(delivery, why);

    /* RFC 5228 section 4.4: discard is silent. */
    if (plan->count == 0) {
        log_pair(&delivery->log, "discarded", "sieve");
        plan->silence = "discarded";
    }
    return true;
}

/* In place of what is blocked, if *why is a refusal for blocked content. */
static bool plan_quarantine(struct delivery *delivery, struct outcome *why)
{
    const char *quarantine = delivery->config->mailbox.quarantine;

    if (!outcome_is_permanent(why) || quarantine == NULL)
        return false;
    if (!copies_can_stand_in(delivery, why))
        return false;
    log_pair(&delivery->log, "quarantined", why->text);
    log_note(&delivery->log, "quarantined:", why->text);
    delivery->plan.silence = "quarantined";
    return copies_plan_one(delivery, quarantine, why);
}

/* A script that makes blocked content does not undo the site's actions, either. */
static bool inspect_plan(struct delivery *delivery, struct outcome *why)
{
    struct plan *plan = &delivery->plan;

    if (blocked_types_check_plan(delivery, why) || plan_quarantine(delivery, why))
        return true;
    if (!outcome_is_permanent(why))
        return false;
    plan->count = 0;
    plan->fallback = NULL;
    if (!plan_refusal(delivery, why))
        return false;
    return blocked_types_check_plan(delivery, why) ||
           (outcome_is_permanent(why) && plan->count > 0);
}

bool plan_local(struct delivery *delivery, struct outcome *why)
{
    bool has_own_copy = delivery->node.keeps_copy;

    if (!blocked_types_check(delivery, why))
        return plan_quarantine(delivery, why);
    return run_scripts(delivery, has_own_copy, why) &&
           plan_by_scripts(delivery, has_own_copy, why) && inspect_plan(delivery, why);
}

/* Mail that is routed to another entry meets the site's scripts there. */
bool plan_routed(struct delivery *delivery, struct outcome *why)
{
    bool is_moderated = delivery->plan.is_moderated;
    bool is_screened = is_moderated && delivery->config->sieve.before_forwarding;

    if (!blocked_types_check(delivery, why))
        return plan_quarantine(delivery, why);
    if (!is_moderated && delivery->config->sieve.before_forwarding &&
        !route_leaves_directory(delivery, &is_screened, why))
        return false;
    if (is_screened && !run_scripts(delivery, false, why))
        return false;
    if (delivery->plan.is_held_back)
        return plan_by_scripts(delivery, false, why) && inspect_plan(delivery, why);
    if (is_moderated)
        return route_to_moderators(delivery, why);
    return route_away(delivery, why);
}
