#include "lda/service/session.h"

#include <poll.h>

#include "lda/system/identity.h"

#define NOBODY "65534:65534"

/* For a client that connected just before the service stopped. */
enum { GRACE_MS = 500 };

bool session_is_stopping(const struct session *session)
{
    return deadline_wait(deadline_in(0), session->stream.stop_fd, POLLIN);
}

bool session_await(struct session *session)
{
    struct stream *stream = &session->stream;
    struct outcome why;

    stream->deadline = deadline_in(session->config->serve.timeout);
    if (stream->unread.length > 0)
        return true;
    return stream_flush(stream, &why) && stream_wait(stream, POLLIN, GRACE_MS);
}

void session_start_delivery(struct session *session, struct delivery *delivery, struct arena *arena)
{
    session->requests++;
    delivery_start(delivery, arena);
    delivery->config = session->config;
    delivery->directory = session->directory;
    delivery->mta_reports_failure = true;
    delivery->speaks_lmtp = true;
    delivery->is_resident = !session->is_root;
    delivery->default_user = session->config->serve.user;
    delivery->on_safe = time_limit_mark_safe;
    delivery->on_sending = time_limit_pause;
}

/* In a container that has no other user, root is all there is. */
bool session_give_up_root(const struct session *session, struct outcome *why)
{
    const char *user = session->config->serve.user;
    struct identity identity;

    if (identity_find(user != NULL ? user : NOBODY, &identity, why) &&
        identity_become(identity, why))
        return true;
    return user == NULL || FAIL_AT(why, "serve.user");
}
