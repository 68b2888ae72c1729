/* The service's sockets. */
#pragma once

#include "lda/service/session.h"

enum protocol { PROTOCOL_LOOKUP, PROTOCOL_LMTP, PROTOCOL_POLICY, PROTOCOLS };

struct listener {
    int fd;            /* -1 if the protocol is not offered */
    const char *place; /* a path, or host:port */
};

/* Opens those that the configuration names. Either way, listeners_close() has to follow. */
bool listeners_open(struct listener *listeners, struct arena *arena, const struct config *config,
                    struct outcome *why);

/* Stops every process from accepting, and removes the socket files. */
void listeners_close(struct listener *listeners);

/* Whether another configuration names the same sockets. */
bool listeners_match(const struct listener *listeners, const struct config *config);
