#include "lda/delivery/plan/other_copies.h"

#include <string.h>

#include "lda/delivery/plan/copies.h"
#include "lda/delivery/plan/readers.h"
#include "lda/graph/find.h"
#include "report/sender_tag.h"

#define VERB_REFUSE "refuse"     /* the copy that came by this way */
#define VERB_MODERATE "moderate" /* the first copy asked for approval for this entry */

static bool sends_anything(const struct plan *plan)
{
    EACH (action, plan)
        if (action_sends(action))
            return true;
    return false;
}

/* An alias that begins a journey can meet it again only with its own trace field. */
static bool needs_history(const struct delivery *delivery)
{
    const struct journey *journey = &delivery->journey;

    if (delivery->node.kind == GRAPH_OUTSIDE || !ledger_has_place(&delivery->ledger))
        return false;
    if (journey->is_under_way || journey->meets_others)
        return true;
    if (delivery->recipient.settings.copies == COPIES_ONCE &&
        header_find(&delivery->message->header, "Message-ID") != NULL)
        return true;
    return sends_anything(&delivery->plan) &&
           (delivery->node.keeps_copy || delivery->config->site.state != NULL);
}

/* A moderator who has the message already has yet to be asked, and once for each group. */
static bool open_record(struct delivery *delivery, const char *identity, struct outcome *why)
{
    const char *group = journey_moderated_for(&delivery->journey);
    struct history *history = &delivery->history;

    if (!history_open(history, &delivery->ledger, identity, why))
        return false;
    if (group == NULL || effects_have(&history->before, VERB_MODERATE, group))
        return true;
    if (history->first == 0) {
        history_confirm(history, VERB_MODERATE, &(struct strings){&group, 1});
        return true;
    }
    history_close(history);
    return history_open(history, &delivery->ledger,
                        arena_format(delivery->arena, "%s %s", identity, group), why);
}

static bool open_history(struct delivery *delivery, struct outcome *why)
{
    const struct journey *journey = &delivery->journey;
    const char *identity = journey->content;

    if (delivery->recipient.settings.copies != COPIES_ONCE ||
        !journey_is_known_by_content(journey, delivery->message))
        identity = arena_format(delivery->arena, "%s %s", journey->id, journey->content);
    if (open_record(delivery, identity, why))
        return true;
    if (why->cause == CAUSE_BUSY)
        return false;
    log_warning(&delivery->log, "a second copy would not be noticed: %s", why->text);
    return true;
}

/* Only the directory knows whether sales-uk@ has a detail. At another site, one follows a '+'. */
static bool find_plain_address(struct delivery *delivery, const char *target, struct outcome *why)
{
    struct arena *arena = delivery->arena;
    struct lookup lookup = delivery_lookup(delivery, FOLLOW_NOTHING);
    struct address address = address_split(arena, target);
    const char *delimiters = delivery->config->site.delimiter;
    struct recipient found = {0};

    if (delimiters != NULL && strpbrk(address.local, delimiters) != NULL &&
        !graph_find(&lookup, (struct recipient_name){target}, &found, why)) {
        if (outcome_is_passing_fault(why) && why->cause != CAUSE_NOT_OWN_ENTRY)
            return false;
        found = (struct recipient){0};
    }
    if (found.entry == NULL)
        address_take_detail(arena, &address, "+");
    if (found.entry == NULL || found.detail != NULL)
        *PUSH(arena, &delivery->plan.plain_addresses) = (struct pair){
            target, found.found_as != NULL ? found.found_as : address_join(arena, address)};
    return true;
}

static bool find_plain_addresses(struct delivery *delivery, struct outcome *why)
{
    EACH (action, &delivery->plan)
        EACH (target, &action->recipients)
            if (action->kind == ACTION_FORWARD && !find_plain_address(delivery, *target, why))
                return false;
    return true;
}

/* Whether all that the entry ever does with the message is to send it on, and that is done. */
static bool leads_nowhere_new(const struct delivery *delivery)
{
    const struct effects *before = &delivery->history.before;

    if (effects_any(before, VERB_STORE) != NULL || effects_any(before, VERB_PIPE) != NULL)
        return false;
    EACH (action, &delivery->plan) {
        if (!action_sends(action))
            return false;
        EACH (recipient, &action->recipients)
            if (!delivery_had(delivery, action, *recipient))
                return false;
    }
    return true;
}

/* Whoever gets it a second time has the same choice, and knows their own script. */
static bool leave_choice_to(struct delivery *delivery, const char *address)
{
    struct action again = {ACTION_FORWARD, delivery->message, "", delivery->plan.items[0].sender,
                           .is_repeated = true};

    strings_add(delivery->arena, &again.recipients, address);
    *PUSH(delivery->arena, &delivery->plan) = again;
    return true;
}

/* Such a way ends quietly if somebody has the message. Else it is stored, or refused. */
static bool end_way(struct delivery *delivery, struct outcome *why)
{
    struct readers readers;

    if (!readers_find(delivery, &readers, why))
        return false;
    if (readers.is_sure)
        return true;
    if (readers.likely != NULL)
        return leave_choice_to(delivery, readers.likely);
    if (readers.redirector != NULL && !delivery->node.keeps_copy)
        return leave_choice_to(delivery, readers.redirector);
    log_warning(&delivery->log, "not sent on, because it would loop");
    outcome_set(why, "5.4.6", "the message is going round in a loop");
    if (!copies_can_stand_in(delivery, why))
        return false;
    delivery->plan.count = 0;
    return copies_plan(delivery, true, why);
}

bool other_copies_refuse(struct delivery *delivery, struct outcome *why)
{
    const struct journey *journey = &delivery->journey;
    const char *first = delivery->first_sender.addresses.items[0];
    struct arena *arena = delivery->arena;
    struct outcome *refusal = arena_alloc(arena, sizeof *refusal);

    *refusal = *why;
    if (journey->hops.count == 0)
        return false;
    if (!journey_begin(&delivery->journey, delivery->message, why) ||
        (needs_history(delivery) && !open_history(delivery, why)))
        return false;
    *why = *refusal;

    /* The retry of the same copy is refused again. */
    const char *way = journey->hops.items[0].entry;
    const char *earlier = effects_any(&delivery->history.before, VERB_REFUSE);
    bool is_told = earlier != NULL && strcmp(earlier, way) != 0;
    if (earlier == NULL)
        history_confirm(&delivery->history, VERB_REFUSE, &(struct strings){&way, 1});
    if (!is_told && equal_nocase(sender_without_tag(arena, first),
                                 sender_without_tag(arena, delivery->envelope.sender)))
        return false;
    log_pair(&delivery->log, "not_allowed", first);
    delivery->plan.untold = is_told ? NULL : refusal;
    delivery->plan.silence = "not-allowed";
    delivery->plan.is_dropped = true;
    return true;
}

bool other_copies_consider(struct delivery *delivery, struct outcome *why)
{
    struct journey *journey = &delivery->journey;
    const struct history *history = &delivery->history;
    struct plan *plan = &delivery->plan;
    bool has_history = plan->count > 0 && needs_history(delivery);

    if (!has_history && !sends_anything(plan))
        return true;
    if (!journey_begin(journey, delivery->message, why))
        return false;
    if (has_history && !open_history(delivery, why))
        return false;
    if (history->is_open && !find_plain_addresses(delivery, why))
        return false;

    /* A moderator may approve it by way of the alias that it came through. */
    if (journey->hops.count > 0 && journey->hops.items[0].deed == HOP_MODERATED)
        return true;

    /* A sender could make up the trace field, so a reader's own history has to bear it out. */
    if (journey_visits(journey, delivery->arena, delivery->ledger.dn).is_same_content)
        plan->has_sent_on = !delivery->node.keeps_copy || !history->is_open ||
                            effects_any(&history->before, VERB_SEND) != NULL;
    if (journey->is_under_way && plan->refusal == NULL && leads_nowhere_new(delivery))
        return end_way(delivery, why);
    return true;
}
