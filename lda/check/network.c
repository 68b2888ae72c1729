#include "lda/check/network.h"

#include <stdlib.h>
#include <string.h>

#include "lda/deliver/route.h"
#include "mime/address.h"
#include "mime/domain.h"

struct network_node {
    const char *dn;
    struct strings targets;
    enum { UNSEEN, ON_PATH, DONE } state;
    size_t followed; /* how many of the targets */
    struct network_node *parent;
};

struct network_name {
    const char *address;
    size_t node;
};

static void add_targets(struct arena *arena, struct network_node *node,
                        const struct strings *targets)
{
    EACH (target, targets)
        strings_add(arena, &node->targets, arena_string(arena, *target));
}

void network_add(struct check *check, struct network *network, const struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    struct arena *arena = check->arena;
    struct network_node *node = PUSH(arena, &network->nodes);
    const char *routing = settings->routing_address;

    node->dn = arena_string(arena, delivery->recipient.entry->dn);
    EACH (address, &settings->addresses)
        *PUSH(arena, &network->names) =
            (struct network_name){lower_case(arena, *address), network->nodes.count - 1};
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
    return strcasecmp(((const struct network_name *)a)->address,
                      ((const struct network_name *)b)->address);
}

static const struct network_name *find_name(struct arena *arena, const struct network *network,
                                            struct address address)
{
    struct network_name wanted = {address_join(arena, address)};

    return bsearch(&wanted, network->names.items, network->names.count, sizeof wanted, by_address);
}

/* In the order of a lookup. NULL if the mail leaves the directory. */
static struct network_node *find_node(const struct check *check, const struct network *network,
                                      const char *target)
{
    struct arena scratch = {0};
    struct address address = address_split(&scratch, target);

    address.domain = domain_to_ascii(&scratch, address.domain);

    const struct network_name *name = find_name(&scratch, network, address);
    if (name == NULL &&
        address_take_detail(&scratch, &address, check->config->site.delimiter) != NULL)
        name = find_name(&scratch, network, address);
    if (name == NULL)
        name = find_name(&scratch, network, (struct address){"", address.domain});
    arena_free(&scratch);
    return name != NULL ? &network->nodes.items[name->node] : NULL;
}

static void report_loop(struct check *check, const struct network_node *first,
                        const struct network_node *last)
{
    enum { SHOWN = 8 };
    const struct network_node *node = last;
    const char *path = first->dn;

    for (int shown = 0; node != first && shown < SHOWN; node = node->parent, shown++)
        path = arena_format(check->arena, "%s -> %s", node->dn, path);
    check_fault(
        check, "loop", "take one of the forwarding addresses, members or routing addresses out",
        "mail goes round in a loop: %s -> %s%s", first->dn, node != first ? "... -> " : "", path);
}

/* Depth first, without recursion: a chain may be as long as the directory. */
static void find_loops(struct check *check, const struct network *network,
                       struct network_node *node)
{
    while (node != NULL && node->state != DONE) {
        if (node->followed == node->targets.count) {
            node->state = DONE;
            node = node->parent;
            continue;
        }
        node->state = ON_PATH;

        struct network_node *next =
            find_node(check, network, node->targets.items[node->followed++]);
        if (next != NULL && next != node && next->state == ON_PATH)
            report_loop(check, next, node);
        if (next != NULL && next->state == UNSEEN) {
            next->parent = node;
            node = next;
        }
    }
}

void network_check(struct check *check, struct network *network)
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
