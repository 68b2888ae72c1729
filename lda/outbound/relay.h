/*
 * Relays a message to the host that has the recipient's mailbox.
 * If the connection breaks after the data and before its reply, the retry may deliver it twice.
 */
#pragma once

#include "lda/config/config.h"
#include "lda/receive/envelope.h"

struct relay {
    const char *host;
    const char *recipient;
    const struct envelope *envelope;
    int fd;        /* the message */
    bool took_dsn; /* set if the server took on the DSN parameters */
};

bool relay_message(struct arena *arena, const struct config *config, struct relay *relay,
                   struct outcome *why);
