#include "lda/delivery/plan/route.h"

#include <string.h>

#include "lda/config/domains.h"
#include "lda/delivery/trace_fields.h"
#include "lda/graph/find.h"
#include "lda/news/article.h"

enum { RETURN_SECONDS = 10, VISITS_LIMIT = 3 };

static bool has_too_many_hops(const struct delivery *delivery)
{
    const struct header *header = &delivery->message->header;
    uint64_t limit = delivery->config->outbound.hop_limit;

    return header_count(header, "Received") >= limit ||
           header_count(header, "Delivered-To") >= limit;
}

static bool was_posted_here(const struct delivery *delivery)
{
    EACH (field, &delivery->message->header)
        if (bytes_equal_nocase(field->name, ARTICLE_GATEWAY_FIELD) &&
            config_is_local_host(delivery->config, field_text(delivery->arena, field)))
            return true;
    return false;
}

/*
 * A script may change the message on each way round, and so may a sender who copies the trace
 * fields. An entry with scripts sends on only a few of those for each journey, on all ways
 * together.
 */
static bool may_pass_changed(struct delivery *delivery)
{
    struct outcome ignored;
    bool won;

    if (!delivery->node.keeps_copy)
        return true;
    for (int pass = 0; pass < VISITS_LIMIT; pass++) {
        struct sieve_mark mark = {arena_format(delivery->arena, "\npass %d", pass),
                                  delivery->journey.id, HISTORY_LIFETIME};
        struct record record = delivery_mark(delivery, &mark);

        if (!ledger_claim(&delivery->ledger, &record, &won, &ignored))
            return false;
        if (!won)
            continue;
        *PUSH(delivery->arena, &delivery->plan.script.marks) = mark;
        return true;
    }
    return false;
}

bool route_find_loop(struct delivery *delivery, enum loop *loop, struct outcome *why)
{
    struct journey *journey = &delivery->journey;

    if (!journey_begin(journey, delivery->message, why))
        return false;

    struct visits visits = journey_visits(journey, delivery->arena, delivery->ledger.dn);
    *loop = LOOP_NONE;
    if (visits.count == 0 && !visits.was_moderated && !journey_is_again(journey) &&
        trace_delivered_before(delivery))
        *loop = LOOP_BY_ENTRY;
    if (delivery->recipient.settings.newsgroups.count > 0 && was_posted_here(delivery))
        *loop = LOOP_FOR_ALL;
    if (has_too_many_hops(delivery) || visits.count >= VISITS_LIMIT)
        *loop = LOOP_FOR_ALL;
    if (*loop == LOOP_NONE && visits.count > 0 && !visits.is_same_content &&
        !may_pass_changed(delivery))
        *loop = LOOP_FOR_ALL;
    return true;
}

/* Whom the directory finds for an address. */
struct finding {
    bool is_clear;  /* false for a conflict, and for an entry that this user may not see */
    const char *dn; /* NULL for nobody */
    bool has_detail;
};

static bool look_up(struct delivery *delivery, const char *address, struct finding *finding,
                    struct outcome *why)
{
    struct lookup lookup = delivery_lookup(delivery, FOLLOW_NOTHING);
    struct recipient found;

    if (graph_find(&lookup, (struct recipient_name){address}, &found, why)) {
        *finding = (struct finding){true, found.entry->dn, found.detail != NULL};
        return true;
    }
    *finding = (struct finding){.is_clear = outcome_is_unknown_recipient(why)};
    return why->cause == CAUSE_NOT_OWN_ENTRY || !outcome_is_passing_fault(why);
}

bool route_leaves_directory(struct delivery *delivery, bool *leaves, struct outcome *why)
{
    struct finding target;

    *leaves = false;
    if (delivery->node.kind == GRAPH_OUTSIDE)
        return true;
    if (!look_up(delivery, delivery->recipient.settings.routing_address, &target, why))
        return false;
    *leaves = target.is_clear && target.dn == NULL;
    return true;
}

static bool is_in_our_domain(const struct delivery *delivery, const char *address)
{
    const char *domain = address_domain(address);

    return equal_nocase(domain, address_domain(delivery->envelope.recipient)) ||
           domain_ownership(delivery->config, domain) == DOMAIN_OURS;
}

/*
 * shop+news@ that is routed to joe@ goes to joe+news@. The sender writes the detail, so it is
 * passed on only if the longer address is surely the same recipient's. Another site may not know
 * details.
 */
static bool pass_detail_on(struct delivery *delivery, const char **target, struct outcome *why)
{
    const struct recipient *recipient = &delivery->recipient;
    struct address address = address_split(delivery->arena, *target);
    struct finding plain, longer;

    if (recipient->detail == NULL)
        return true;
    address.local = arena_format(delivery->arena, "%s%c%s", address.local, recipient->delimiter,
                                 recipient->detail);

    const char *detailed = address_join(delivery->arena, address);
    if (!address_is_valid(detailed))
        return true;
    if (!look_up(delivery, *target, &plain, why) || !look_up(delivery, detailed, &longer, why))
        return false;
    if (!plain.is_clear || !longer.is_clear || plain.has_detail)
        return true;
    if (plain.dn == NULL && !is_in_our_domain(delivery, *target))
        return true;
    if (equal_nocase(plain.dn, longer.dn))
        *target = detailed;
    return true;
}

bool route_away(struct delivery *delivery, struct outcome *why)
{
    const char *target = delivery->recipient.settings.routing_address;
    const char *host = delivery->recipient.settings.host, *sender = delivery->envelope.sender;
    struct action action = {ACTION_FORWARD, delivery->message, "",
                            address_is_valid(sender) ? sender : ""};
    bool is_relay = delivery->node.kind == GRAPH_OUTSIDE;
    enum loop loop = has_too_many_hops(delivery) ? LOOP_FOR_ALL : LOOP_NONE;

    if (!is_relay && !route_find_loop(delivery, &loop, why))
        return false;
    if (loop != LOOP_NONE)
        return FAIL(why, "5.4.6", "the message is going round in a loop");
    /* Just after a user has moved, two replicas may each name the other's host. Let them settle. */
    if (is_relay && trace_sent_within(delivery, RETURN_SECONDS))
        return FAIL(why, "4.4.6", "the message came straight back from %s", host);
    if (is_relay)
        action = (struct action){ACTION_RELAY, delivery->message, host};
    if (target == NULL)
        target = delivery->envelope.recipient;
    else if (!pass_detail_on(delivery, &target, why))
        return false;
    strings_add(delivery->arena, &action.recipients, target);
    *PUSH(delivery->arena, &delivery->plan) = action;
    delivery->plan.silence = "routed-elsewhere";
    return true;
}
