/* The metrics socket: /metrics and /health over HTTP, one request for each connection. */
#include "lda/service/session.h"

#include <fcntl.h>
#include <microhttpd.h>
#include <poll.h>
#include <string.h>

#include "lda/service/metrics.h"

enum { PATIENCE_MS = 10000, STOP_GRACE_MS = 500 };

/* Past the cache and the metrics, by a connection of its own: the question is how things are now.
 */
static bool directory_answers(const struct session *session)
{
    const struct config *config = session->config;
    struct directory *directory = directory_open(session->arena, config);
    struct search search = {SETTING_ADDRESS, "health@doorstep.invalid"};
    struct searches searches = {
        .items = &search, .count = 1, .deadline = deadline_in(config->directory.timeout)};
    struct matches matches;
    struct outcome why;
    bool ok = directory->find(directory, session->arena, &searches, &matches, &why);

    directory->close(directory);
    if (!ok)
        log_send(LOG_WARNING, arena_format(session->arena, "health: %s %s", why.status, why.text));
    return ok;
}

static unsigned write_page(const struct session *session, const char *method, const char *path,
                           struct text *body)
{
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
        text_add(body, "use GET\n");
        return MHD_HTTP_METHOD_NOT_ALLOWED;
    }
    if (strcmp(path, "/metrics") == 0) {
        metrics_print(body, session->seats);
        return MHD_HTTP_OK;
    }
    if (strcmp(path, "/health") != 0) {
        text_add(body, "try /metrics or /health\n");
        return MHD_HTTP_NOT_FOUND;
    }
    if (!directory_answers(session)) {
        text_add(body, "the directory does not answer\n");
        return MHD_HTTP_SERVICE_UNAVAILABLE;
    }
    text_add(body, "ok\n");
    return MHD_HTTP_OK;
}

/* NOLINTBEGIN(readability-non-const-parameter): the library fixes this prototype. */
static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
/* NOLINTEND(readability-non-const-parameter) */
{
    struct session *session = context;
    struct text body = text_new(session->arena);
    unsigned status = write_page(session, method, path, &body);
    struct MHD_Response *response =
        MHD_create_response_from_buffer(body.length, body.data, MHD_RESPMEM_PERSISTENT);

    (void)version, (void)upload, (void)upload_size, (void)request;
    if (response == NULL)
        return MHD_NO;
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
                            "text/plain; version=0.0.4; charset=utf-8");
    MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONNECTION, "close");
    session->stream.deadline = deadline_in(PATIENCE_MS);

    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static bool has_client(struct MHD_Daemon *daemon)
{
    return MHD_get_daemon_info(daemon, MHD_DAEMON_INFO_CURRENT_CONNECTIONS)->num_connections > 0;
}

/* The library closes the descriptor that it is given. */
static bool hand_over(struct MHD_Daemon *daemon, int fd)
{
    struct sockaddr_storage peer;
    socklen_t length = sizeof peer;

    if (getpeername(fd, (struct sockaddr *)&peer, &length) != 0)
        return false;

    int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    return copy >= 0 &&
           MHD_add_connection(daemon, copy, (struct sockaddr *)&peer, length) == MHD_YES;
}

static void run_daemon(struct session *session, struct MHD_Daemon *daemon)
{
    enum { TICK_MS = 100 };

    if (!hand_over(daemon, session->stream.fd))
        return;
    while (MHD_run_wait(daemon, TICK_MS) == MHD_YES && has_client(daemon))
        if (deadline_left(session->stream.deadline) == 0)
            return;
}

void metrics_session(struct session *session)
{
    session->stream.deadline = deadline_in(PATIENCE_MS);
    if (!stream_wait(&session->stream, POLLIN, STOP_GRACE_MS))
        return;

    struct MHD_Daemon *daemon = MHD_start_daemon(MHD_USE_NO_LISTEN_SOCKET | MHD_USE_EPOLL, 0, NULL,
                                                 NULL, answer, session, MHD_OPTION_END);
    if (daemon == NULL) {
        log_send(LOG_ERR, "serve.metrics: cannot start the HTTP server");
        return;
    }
    run_daemon(session, daemon);
    MHD_stop_daemon(daemon);
}
