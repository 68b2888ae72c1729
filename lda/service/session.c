#include "lda/service/session.h"

#include <poll.h>
#include <string.h>

#include "lda/delivery/execute/store.h"
#include "lda/delivery/plan/route.h"
#include "lda/delivery/plan/script_files.h"

enum {
    GRACE_MS = 500, /* for a client that connected just before the service stopped */
    SMALLEST_TRACE = 64
};

bool session_is_stopping(const struct session *session)
{
    return deadline_wait(deadline_in(0), session->stop_fd, POLLIN);
}

bool session_await(struct session *session)
{
    struct stream *stream = &session->stream;
    struct pollfd watched[] = {{stream->fd, POLLIN}, {session->stop_fd, POLLIN}};
    struct outcome why;

    stream->deadline = deadline_in(session->config->serve.timeout);
    if (stream->unread.length > 0)
        return true;
    if (!stream_flush(stream, &why) ||
        poll(watched, COUNT(watched), deadline_left(stream->deadline)) == 0)
        return false;
    return watched[0].revents != 0 || deadline_wait(deadline_in(GRACE_MS), stream->fd, POLLIN);
}

void session_start_delivery(const struct session *session, struct delivery *delivery,
                            struct arena *arena)
{
    delivery_start(delivery, arena);
    delivery->config = session->config;
    delivery->directory = session->directory;
    delivery->mta_reports_failure = true;
    delivery->is_resident = true;
}

/* Then a full mailbox may not matter, or may be full of this very message, from a first attempt. */
static bool may_do_more_than_store(struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    struct sieve_source script;
    struct outcome why;

    return settings_send_on(settings) ||
           (scripts_load_own(delivery, &script, &why) && script.text != NULL);
}

bool session_admit(struct delivery *delivery, uint64_t size)
{
    struct outcome why;

    if (!delivery_admit(delivery))
        return false;
    /* The announced size counts CRs that will not be stored. Whatever else goes wrong can wait. */
    if (!route_is_local(delivery) || !route_keeps_copy(delivery) ||
        store_has_room(delivery, size - size / 8 + SMALLEST_TRACE, &why) ||
        strcmp(why.status + 1, ".2.2") != 0 || may_do_more_than_store(delivery))
        return true;
    delivery->outcome = why;
    return false;
}
