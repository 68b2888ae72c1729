/*
 * One mapping in progress, and what it takes from the [gateway] section. A key that is missing or
 * wrong fails with 4.3.5. Section numbers are those of RFC 2162.
 */
#pragma once

#include "lda/gateway/gateway.h"
#include "lda/gateway/mail11.h"
#include "lda/gateway/x400.h"

struct mapper {
    struct arena *arena;
    const struct gateway *gateway;
    enum address_kind to;
    const char **mapped;
    struct outcome *why;
};

/* Fails, naming the key, unless it is set. */
bool mapper_need(const struct mapper *mapper, bool is_set, const char *key);

/* Section 5.1: the official name stands for a missing net, and for any alias of our own. */
bool mapper_name_net(const struct mapper *mapper, const char **net);

/* Appends the gateway's own node to the route. */
bool mapper_add_own_node(const struct mapper *mapper, struct mail11 *address);

/* Puts the gateway's own attributes in front. */
bool mapper_add_own_x400(const struct mapper *mapper, struct x400 *address);

/* Section 5.5. Without gateway.known_domains, every domain is known. */
bool mapper_knows_domain(const struct mapper *mapper, const struct x400 *address, bool *known);
