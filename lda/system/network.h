/*
 * Ranges of IP addresses, such as 192.0.2.0/24, and whether a client is in one. An IPv4 address is
 * held as ::ffff:a.b.c.d, which is also how an IPv6 listener sees it. Bad text is a 4.3.5.
 */
#pragma once

#include <netinet/in.h>

#include "mime/base/outcome.h"

struct network {
    struct in6_addr address;
    unsigned prefix; /* in bits, of 128 */
};

struct networks {
    struct network *items;
    size_t count;
};

/* Adds a list of ADDRESS or ADDRESS/BITS. An IPv6 address may be in brackets, as Postfix has it. */
bool networks_parse(struct arena *arena, const char *list, struct networks *networks,
                    struct outcome *why);

bool networks_contain(const struct networks *networks, const struct sockaddr *address);
bool network_is_everywhere(const struct network *network);
bool network_is_loopback(const struct sockaddr *address);
