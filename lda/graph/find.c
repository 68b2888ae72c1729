#include "lda/graph/find.h"

#include "lda/config/domains.h"
#include "lda/graph/node.h"
#include "lda/graph/walk.h"
#include "mime/address.h"

struct finder {
    struct walk walk;
    const struct lookup *lookup;
    struct recipient_name name;
    struct recipient *recipient;
};

static bool follow_alias_domain(struct finder *finder, struct stop *from, struct outcome *why)
{
    const struct lookup *lookup = finder->lookup;
    struct graph_node node = graph_node_of(lookup->arena, lookup->config, finder->recipient);

    if (!node.is_alias_domain || finder->name.address == NULL)
        return true;

    struct stop *stop = arena_alloc(lookup->arena, sizeof *stop);
    *stop = (struct stop){from, node.key, finder->name.address};
    if (walk_enter(&finder->walk, stop) != stop) {
        outcome_set(why, "4.3.5", "its alias domains lead in a circle");
        return recipient_blame(finder->recipient, why);
    }
    walk_follow(&finder->walk, stop, &node.next);
    return true;
}

/* Mail for a name that the other domain lacks is refused if that is ours, else sent there. */
static bool look_up(struct walk *walk, struct ways ways, struct outcome *why)
{
    struct finder *finder = (struct finder *)walk;
    const struct lookup *lookup = finder->lookup;
    const struct way *way = ways.items;
    struct recipient alias = *finder->recipient;

    finder->name.address = way->target;
    log_note(lookup->log, "alias domain:",
             arena_format(lookup->arena, "%s leads to %s", way->from->key, way->target));
    if (lookup_recipient(lookup, finder->name, finder->recipient, why))
        return follow_alias_domain(finder, way->from, why);
    if (!outcome_is_unknown_recipient(why))
        return false;
    if (domain_ownership(lookup->config, address_domain(way->target)) >= DOMAIN_PROBABLY_OURS)
        return false;
    *finder->recipient = alias;
    return true;
}

bool graph_find(const struct lookup *lookup, struct recipient_name name,
                struct recipient *recipient, struct outcome *why)
{
    struct finder finder = {{lookup->arena, look_up}, lookup, name, recipient};

    if (!lookup_recipient(lookup, name, recipient, why) ||
        !follow_alias_domain(&finder, NULL, why) || !walk_run(&finder.walk, why))
        return false;
    lookup_complete(lookup->arena, lookup->config, name, recipient);
    return true;
}
