/*
 * Packets between a worker and its children, each with at most one open file. A channel fails if
 * the other side has ended, or leaves a packet unfinished for seconds. Then it is of no further
 * use.
 */
#pragma once

#include <sys/types.h>

#include "mime/base/text.h"

enum packet_kind {
    /* From the process that speaks LMTP to the worker. */
    PACKET_RECIPIENTS, /* jobs */
    PACKET_MESSAGE,    /* its Message-ID and itself, with its file; the couriers get this too */
    PACKET_REFUSAL,    /* in place of that: the Message-ID, a status and a text */
    PACKET_RESET,      /* the transaction is over; the couriers get this too */

    /* From the worker to a courier. */
    PACKET_ADMIT,   /* a job */
    PACKET_DELIVER, /* a job, with the file to link to */
    PACKET_ANSWER,  /* as in directory/wire.h */

    /* From a courier to the worker. */
    PACKET_LOOKUP, /* as in directory/wire.h */
    PACKET_REPLY,  /* a link source with its file, and the LMTP reply */
    PACKET_READY,  /* the reports are out */
};

struct packet {
    enum packet_kind kind;
    struct bytes body;
    int fd; /* or -1; the receiver closes it */
};

/*
 * fork(2), with a channel between the two in *fd. The child keeps only that, the log, and the two
 * descriptors named here, which may be -1.
 */
pid_t channel_fork(int *fd, int kept, int also_kept);

bool channel_send(int fd, struct packet packet);

/* Waits for the start of a packet as long as it takes. */
bool channel_receive(int fd, struct arena *arena, struct packet *packet);
