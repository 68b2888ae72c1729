/* One client's connection, from its start to its end, in a worker process that does nothing else.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/system/stream.h"

struct session {
    struct arena *arena;
    const struct config *config;
    struct directory *directory;
    struct stream stream;
    int stop_fd; /* reaches its end when the service stops or reloads */
};

bool session_is_stopping(const struct session *session);

/* Waits for the client's next request. False if it stays away too long, or the service stops. */
bool session_await(struct session *session);

/* Starts a delivery whose front end is this session. */
void session_start_delivery(const struct session *session, struct delivery *delivery,
                            struct arena *arena);

/*
 * Whether mail for a resolved recipient may be taken in: by its status, and by its quota for a
 * message that was announced with this size, or with 0. The reason why not is in the outcome.
 */
bool session_admit(struct delivery *delivery, uint64_t size);

/* The three protocols. */
void lookup_session(struct session *session);
void lmtp_session(struct session *session);
void policy_session(struct session *session);
