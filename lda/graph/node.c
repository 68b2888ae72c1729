#include "lda/graph/node.h"

static bool names_itself(const struct recipient *recipient, const struct strings *targets)
{
    EACH (target, targets)
        if (recipient_owns(recipient, *target))
            return true;
    return false;
}

static bool has_own_rules(const struct recipient *recipient)
{
    const struct settings *settings = &recipient->settings;

    if (recipient->is_person || settings->status != ACCOUNT_ACTIVE)
        return true;
    if (recipient_restricts_senders(recipient) || settings->moved_to != NULL)
        return true;
    if (settings->reply_text.text != NULL && !settings->reply_text.from_site)
        return true;
    if (settings->reply_text_internal.text != NULL && !settings->reply_text_internal.from_site)
        return true;
    if (settings->newsgroups.count > 0 || settings->gateway_address != NULL)
        return true;
    if (recipient->origins == NULL)
        return false;
    return recipient->origins[SETTING_MAX_SIZE].values.count > 0 ||
           recipient->origins[SETTING_BLOCKED_TYPES].values.count > 0;
}

struct graph_node graph_node_of(struct arena *arena, const struct config *config,
                                const struct recipient *recipient)
{
    const struct settings *settings = &recipient->settings;
    const char *routing = settings->routing_address;

    if (recipient->entry == NULL)
        return (struct graph_node){GRAPH_UNKNOWN};

    struct graph_node node = {.key = recipient->entry->dn,
                              .has_own_rules = has_own_rules(recipient)};
    bool is_outside = settings->host != NULL && !config_is_local_host(config, settings->host);
    bool is_routed = routing != NULL && !recipient_owns(recipient, routing);
    bool ends_here = false, wants_copy = false;

    if (is_routed) {
        strings_add(arena, &node.next, routing);
    } else {
        strings_add_all(arena, &node.next, &settings->forward);
        strings_add_all(arena, &node.next, &settings->members);
        wants_copy = (settings->delivery & DELIVERY_MAILBOX) ||
                     names_itself(recipient, &node.next) ||
                     (settings->delivery == 0 && !settings_send_on(settings));
        ends_here =
            wants_copy || settings->newsgroups.count > 0 || settings->gateway_address != NULL;
    }

    bool is_list = !is_routed && (recipient->is_group || settings->members.count > 0);
    if (is_outside)
        node.kind = GRAPH_OUTSIDE;
    else if (is_list)
        node.kind = GRAPH_LIST;
    else if (ends_here || node.next.count == 0)
        node.kind = GRAPH_MAILBOX;
    else
        node.kind = GRAPH_ALIAS;

    node.is_local = !is_outside && !is_routed;
    node.keeps_copy = node.is_local && wants_copy;
    if (node.next.count == 1 && !ends_here && (is_routed || settings->members.count == 0))
        node.sole_target = node.next.items[0];
    node.is_alias_domain = !is_outside && node.sole_target != NULL && node.sole_target[0] == '@' &&
                           recipient->found_as == NULL && settings->status == ACCOUNT_ACTIVE &&
                           !recipient_restricts_senders(recipient) && settings->moved_to == NULL;
    return node;
}
