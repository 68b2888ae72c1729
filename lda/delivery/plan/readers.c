#include "lda/delivery/plan/readers.h"

#include "lda/graph/find.h"
#include "lda/graph/walk.h"

/* After a likely reader, so many more addresses are tried for a sure one. */
enum { PATIENCE = 100 };

struct quest {
    struct walk walk;
    const struct delivery *delivery;
    struct readers *readers;
    bool asks_for_hops; /* the addresses are a sender's word, unless a trace field bears them out */
    bool has_led_back;  /* to this entry, or to a script that has sent the message on */
    size_t outside;     /* addresses that the directory does not have */
    unsigned patience;
};

static bool keeps_mail(const struct recipient *found, const struct graph_node *node)
{
    if (node->keeps_copy || node->kind == GRAPH_MAILBOX || node->next.count == 0)
        return true;
    return node->kind == GRAPH_OUTSIDE && (found->settings.delivery & DELIVERY_MAILBOX);
}

/* A circle that scripts close has a hop that says so. Without one, the directory shows the way. */
static bool may_redirect(const struct delivery *delivery, const struct recipient *found)
{
    if (!journey_was_redirected(&delivery->journey))
        return false;
    return found->settings.sieve.text != NULL || delivery->config->sieve.path != NULL;
}

static void visit(struct quest *quest, const struct way *way, const struct recipient *found)
{
    const struct delivery *delivery = quest->delivery;
    struct arena *arena = delivery->arena;
    struct graph_node node = graph_node_of(arena, delivery->config, found);
    struct visits visits = journey_visits(&delivery->journey, arena, node.key);
    bool is_self = equal_nocase(node.key, delivery->ledger.dn), keeps = keeps_mail(found, &node);
    bool has_been_there = visits.count > 0 || is_self;
    struct stop *stop = arena_alloc(arena, sizeof *stop);

    if (quest->asks_for_hops && way->from->from == NULL && !has_been_there)
        return;
    if (!quest->asks_for_hops && (is_self || (has_been_there && keeps)))
        quest->has_led_back = true;
    *stop = (struct stop){way->from, node.key, way->target};
    if (walk_enter(&quest->walk, stop) != stop)
        return;
    if (visits.has_kept || found->settings.status == ACCOUNT_DISABLED || found->sharers.count > 0)
        quest->readers->is_sure = true;
    if (keeps && has_been_there && !is_self)
        quest->readers->redirector = way->target;
    if (keeps && !has_been_there) {
        if (!may_redirect(delivery, found))
            quest->readers->is_sure = true;
        else if (quest->readers->likely == NULL)
            quest->readers->likely = way->target;
    }
    walk_follow(&quest->walk, stop, &node.next);
}

/* An address that the directory refuses gives the sender a report of its own. */
static bool look_up(struct walk *walk, struct ways ways, struct outcome *why)
{
    struct quest *quest = (struct quest *)walk;
    struct readers *readers = quest->readers;

    EACH (way, &ways) {
        struct lookup lookup = delivery_lookup(quest->delivery, FOLLOW_MEMBERS);
        struct stop *outside = arena_alloc(walk->arena, sizeof *outside);
        bool is_senders_word = quest->asks_for_hops && way->from->from == NULL;
        struct recipient found;

        *outside = (struct stop){way->from, way->target};
        if (graph_find(&lookup, (struct recipient_name){way->target}, &found, why))
            visit(quest, way, &found);
        else if (outcome_is_passing_fault(why) && why->cause != CAUSE_NOT_OWN_ENTRY)
            return false;
        else if (why->cause != CAUSE_NOT_OWN_ENTRY && !is_senders_word &&
                 walk_enter(walk, outside) == outside)
            quest->outside++;
        if (readers->likely != NULL)
            quest->patience++;
        walk->is_over = readers->is_sure || quest->outside > 1 || quest->patience > PATIENCE;
        if (walk->is_over)
            break;
    }
    return true;
}

bool readers_find(const struct delivery *delivery, struct readers *readers, struct outcome *why)
{
    struct arena *arena = delivery->arena;
    struct quest quest = {{arena, look_up}, delivery, readers};
    struct visits own = journey_visits(&delivery->journey, arena, delivery->ledger.dn);
    struct stop start = {.key = ""};
    struct strings hops = {0};

    *readers = (struct readers){0};
    EACH (action, &delivery->plan)
        walk_follow(&quest.walk, &start, &action->recipients);
    if (!walk_run(&quest.walk, why))
        return false;

    EACH (field, &delivery->message->header) {
        if (!bytes_equal_nocase(field->name, "Delivered-To"))
            continue;

        const char *address = address_canonical(arena, field_text(arena, field));
        if (address_is_valid(address))
            strings_add(arena, &hops, address);
    }
    quest.asks_for_hops = true;
    walk_follow(&quest.walk, &start, &hops);
    if (!walk_run(&quest.walk, why))
        return false;

    /* If no entry has sent it back, one of the outside addresses has. */
    bool came_from_outside = own.count > 0 && !quest.has_led_back;
    readers->is_sure |= quest.outside > (came_from_outside ? 1 : 0);
    return true;
}
