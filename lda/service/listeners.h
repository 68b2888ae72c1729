/*
 * The sockets that the service listens on, one for each protocol that it offers. If one cannot be
 * opened, the service does not start.
 */
#pragma once

#include <netdb.h>

#include "lda/config/config.h"

enum protocol { PROTOCOL_LOOKUP, PROTOCOL_LMTP, PROTOCOL_POLICY, PROTOCOL_METRICS, PROTOCOLS };

struct listener {
    const char *key;   /* of the configuration */
    const char *place; /* a path, or host:port; NULL if the protocol is not offered */
    int fd;
};

/* What the configuration says about one protocol's socket. It is not open. */
struct listener listener_of(const struct config *config, enum protocol protocol);

bool listener_is_unix(const struct listener *listener);

/* The address of a TCP listener. freeaddrinfo(3) has to follow. */
bool listener_resolve(struct arena *arena, const struct listener *listener, struct addrinfo **found,
                      struct outcome *why);

/* Opens those that the configuration names. Either way, listeners_close() has to follow. */
bool listeners_open(struct listener *listeners, struct arena *arena, const struct config *config,
                    struct outcome *why);

/* Stops every process from accepting, and removes the socket files. */
void listeners_close(struct listener *listeners);

/* Whether another configuration names the same sockets. */
bool listeners_match(const struct listener *listeners, const struct config *config);
