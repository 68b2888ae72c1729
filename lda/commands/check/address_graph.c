#include "lda/commands/check/address_graph.h"

#include <stdlib.h>
#include <string.h>

#include "lda/directory/lookup_order.h"
#include "mime/address.h"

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
        if (address_is_valid(*target))
            strings_add(arena, &node->targets, arena_string(arena, *target));
}

void graph_add(struct check *check, struct address_graph *network,
               const struct recipient *recipient)
{
    const struct settings *settings = &recipient->settings;
    struct arena *arena = check->arena;
    struct graph_node *node = PUSH(arena, &network->nodes);
    const char *routing = settings->routing_address;

    node->dn = arena_string(arena, recipient->entry->dn);
    if (settings->status == ACCOUNT_DISABLED)
        return;
    EACH (address, &settings->addresses)
        *PUSH(arena, &network->names) =
            (struct graph_name){lower_case(arena, *address), network->nodes.count - 1};
    if (routing != NULL && !recipient_has_address(recipient, routing)) {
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

/* NULL if the mail leaves the directory. */
static struct graph_node *find_node(const struct check *check, const struct address_graph *network,
                                    const char *target)
{
    const struct graph_name *name = NULL;
    struct searches searches = {0};
    struct arena scratch = {0};
    struct outcome ignored;

    lookup_order(&scratch, check->config, (struct recipient_name){target}, &searches, &ignored);
    for (size_t i = 0; i < searches.count && name == NULL; i++) {
        struct graph_name wanted = {searches.items[i].value};

        name =
            bsearch(&wanted, network->names.items, network->names.count, sizeof wanted, by_address);
    }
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
        if (next == NULL || next == node)
            continue;
        if (next->state == ON_PATH)
            report_loop(check, next, node);
        if (next->state == UNSEEN) {
            next->parent = node;
            node = next;
        }
    }
}

static void find_duplicates(struct check *check, const struct address_graph *network)
{
    for (size_t i = 1; i < network->names.count; i++) {
        const struct graph_name *first = &network->names.items[i - 1], *second = first + 1;

        if (by_address(first, second) != 0 || first->node == second->node)
            continue;
        check_fault(check, "duplicate",
                    "leave the address to one entry, or set directory.shared_address = all",
                    "%s is a duplicate address of %s and %s", first->address,
                    network->nodes.items[first->node].dn, network->nodes.items[second->node].dn);
    }
}

void graph_check(struct check *check, struct address_graph *network)
{
    if (network->names.count == 0)
        return;
    qsort(network->names.items, network->names.count, sizeof *network->names.items, by_address);
    if (check->config->directory.shared_address == SHARED_CONFLICT)
        find_duplicates(check, network);
    EACH (node, &network->nodes)
        find_loops(check, network, node);
}
