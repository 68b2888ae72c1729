/*
 * One client's connection, from its start to its end, in a worker process that does nothing else.
 * Whatever goes wrong in a session ends only that connection.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/service/seats.h"
#include "lda/system/stream.h"

struct session {
    struct arena *arena;
    const struct config *config;
    struct directory *directory;
    struct stream stream; /* its stop_fd reaches its end when the service stops or reloads */
    const struct seats *seats;
    uint64_t requests;         /* how many deliveries it has started */
    struct couriers *couriers; /* the worker's, which outlast the session */
    bool is_root;              /* each delivery takes on its recipient's own user */
};

/* For work that is no recipient's. */
bool session_give_up_root(const struct session *session, struct outcome *why);

bool session_is_stopping(const struct session *session);

/* Waits for the client's next request. False if it stays away too long, or the service stops. */
bool session_await(struct session *session);

/* Starts a delivery whose front end is this session. */
void session_start_delivery(struct session *session, struct delivery *delivery,
                            struct arena *arena);

/* The protocols. */
void lookup_session(struct session *session);
void lmtp_session(struct session *session);
void policy_session(struct session *session);
void metrics_session(struct session *session);
