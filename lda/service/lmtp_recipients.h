/*
 * The recipients of an LMTP transaction, in the worker: it looks them up at RCPT, and leaves all
 * that touches a mailbox to its couriers. Every failure becomes one recipient's reply.
 */
#pragma once

#include "lda/service/couriers.h"

/* Zeroed, it has none. */
struct lmtp_recipients {
    struct arena arena;
    struct jobs accepted;
    size_t kept; /* bytes of the directory's answers */
};

/*
 * Queues or sends the replies that a packet from the LMTP side calls for. Any packet but
 * PACKET_RECIPIENTS ends the transaction. False if the connection has to end.
 */
bool lmtp_recipients_obey(struct lmtp_recipients *recipients, struct session *session,
                          const struct packet *packet, size_t *accepted);
