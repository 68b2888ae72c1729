#include "lda/commands/check/address_graph.h"

#include <stdlib.h>
#include <string.h>

#include "lda/delivery/plan/route.h"
#include "mime/address.h"
#include "mime/domain.h"

struct graph_node {
    const char *dn;
    struct strings targets;
    enum { UNSEEN, ON_PATH, DONE } state;
    size_t followed; /* how many of the targets */
    struct graph_node *parent;
};

struct graph_name {
    const char *address;
    size_t node;
};

static void add_targets(struct arena *arena, struct graph_node *node, const struct strings *targets)
{
    EACH (target, targets)
        strings_add(arena, &node->targets, arena_string(arena, *target));
}

void graph_add(struct check *check, struct address_graph *network, const struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    struct arena *arena = check->arena;
    struct graph_node *node = PUSH(arena, &network->nodes);
    const char *routing = settings->routing_address;

    node->dn = arena_string(arena, delivery->recipient.entry->dn);
    EACH (address, &settings->addresses)
        *PUSH(arena, &network->names) =
            (struct graph_name){lower_case(arena, *address), network->nodes.count - 1};
    if (settings->status == ACCOUNT_DISABLED)
        return;
    if (routing != NULL && !route_names_recipient(delivery, &(struct strings){&routing, 1})) {
        add_targets(arena, node, &(struct strings){&routing, 1});
    } else {
        add_targets(arena, node, &settings->forward);
        add_targets(arena, node, &settings->members);
    }
}

static int by_address(const void *a, const void *b)
{
    return strcasecmp(((const struct graph_name *)a)->address,
                      ((const struct graph_name *)b)->address);
}

static const struct graph_name *find_name(struct arena *arena, const struct address_graph *network,
                                          struct address address)
{
    struct graph_name wanted = {address_join(arena, address)};

    return bsearch(&wanted, network->names.items, network->names.count, sizeof wanted, by_address);
}

/* In the order of a lookup. NULL if the mail leaves the directory. */
static struct graph_node *find_node(const struct check *check, const struct address_graph *network,
                                    const char *target)
{
    struct arena scratch = {0};
    struct address address = address_split(&scratch, target);

    address.domain = domain_to_ascii(&scratch, address.domain);

    const struct graph_name *name = find_name(&scratch, network, address);
    if (name == NULL &&
        address_take_detail(&scratch, &address, check->config->site.delimiter) != NULL)
        name = find_name(&scratch, network, address);
    if (name == NULL)
        name = find_name(&scratch, network, (struct address){"", address.domain});
    arena_free(&scratch);
    return name != NULL ? &network->nodes.items[name->node] : NULL;
}

static void report_loop(struct check *check, const struct graph_node *first,
                        const struct graph_node *last)
{
    enum { SHOWN = 8 };
    const struct graph_node *node = last;
    const char *path = first->dn;

    for (int shown = 0; node != first && shown < SHOWN; node = node->parent, shown++)
        path = arena_format(check->arena, "%s -> %s", node->dn, path);
    check_fault(
        check, "loop", "take one of the forwarding addresses, members or routing addresses out",
        "mail goes round in a loop: %s -> %s%s", first->dn, node != first ? "... -> " : "", path);
}

/* Depth first, without recursion: a chain may be as long as the directory. */
static void find_loops(struct check *check, const struct address_graph *network,
                       struct graph_node *node)
{
    while (node != NULL && node->state != DONE) {
        if (node->followed == node->targets.count) {
            node->state = DONE;
            node = node->parent;
            continue;
        }
        node->state = ON_PATH;

        struct graph_node *next = find_node(check, network, node->targets.items[node->followed++]);
        if (next != NULL && next != node && next->state == ON_PATH)
            report_loop(check, next, node);
        if (next != NULL && next->state == UNSEEN) {
            next->parent = node;
            node = next;
        }
    }
}

void graph_check(struct check *check, struct address_graph *network)
{
    if (network->names.count == 0)
        return;
    qsort(network->names.items, network->names.count, sizeof *network->names.items, by_address);
    EACH (name, &network->names)
        if (name > network->names.items && by_address(name - 1, name) == 0 &&
            name[-1].node != name->node)
            check_fault(check, "duplicate",
                        "leave the address to one entry; a group can pass mail to several",
                        "%s is a duplicate address of %s and %s", name->address,
                        network->nodes.items[name[-1].node].dn,
                        network->nodes.items[name->node].dn);
    EACH (node, &network->nodes)
        find_loops(check, network, node);
}
