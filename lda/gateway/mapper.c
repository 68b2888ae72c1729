#include "lda/gateway/mapper.h"

bool mapper_need(const struct mapper *mapper, bool is_set, const char *key)
{
    return is_set || FAIL_SETTING(mapper->why, "gateway.%s has to be set for this address", key);
}

static bool read_setting(const struct mapper *mapper, const char *key, const char *text,
                         struct x400 *domain)
{
    const char *trimmed = bytes_string(mapper->arena, bytes_trim(bytes_of(text)));

    return x400_read(mapper->arena, trimmed, domain, mapper->why) ||
           FAIL_SETTING(mapper->why, "gateway.%s: %s", key, mapper->why->text);
}

bool mapper_name_net(const struct mapper *mapper, const char **net)
{
    const struct strings *ours = &mapper->gateway->nets;

    if (*net != NULL && !strings_have_nocase(ours, *net))
        return true;
    if (!mapper_need(mapper, ours->count > 0, "net"))
        return false;
    *net = ours->items[0];
    return true;
}

bool mapper_add_own_node(const struct mapper *mapper, struct mail11 *address)
{
    if (!mapper_need(mapper, mapper->gateway->nodes.count > 0, "node"))
        return false;

    const char *node = mapper->gateway->nodes.items[0];
    /* The name has to read as exactly one node. */
    const char *text = arena_format(mapper->arena, "%s::X", node);
    struct mail11 trial;
    struct outcome ignored;

    if (!mail11_read(mapper->arena, text, &trial, &ignored) || trial.net != NULL ||
        trial.nodes.count != 1)
        return FAIL_SETTING(mapper->why,
                            "gateway.node: \"%s\" is not a name such as X4TDEC or .IT.DM.X4TDEC",
                            node);
    strings_add(mapper->arena, &address->nodes, node);
    return true;
}

bool mapper_add_own_x400(const struct mapper *mapper, struct x400 *address)
{
    struct x400 whole;

    if (!mapper_need(mapper, mapper->gateway->x400 != NULL, "x400") ||
        !read_setting(mapper, "x400", mapper->gateway->x400, &whole))
        return false;

    size_t own = whole.count;
    EACH (attribute, address)
        if (x400_value(&(struct x400){whole.items, own}, attribute->key) == NULL)
            *PUSH(mapper->arena, &whole) = *attribute;
    *address = whole;
    return true;
}

bool mapper_knows_domain(const struct mapper *mapper, const struct x400 *address, bool *known)
{
    const char *listed = mapper->gateway->known_domains;
    struct x400 domain;

    *known = listed == NULL;
    if (listed == NULL)
        return true;

    struct strings domains = strings_split(mapper->arena, listed, ",");
    EACH (text, &domains) {
        if (!read_setting(mapper, "known_domains", *text, &domain))
            return false;
        *known |= x400_is_within(address, &domain);
    }
    return true;
}
