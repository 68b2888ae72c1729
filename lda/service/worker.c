#include "lda/service/worker.h"

#include <malloc.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lda/service/cache.h"
#include "lda/service/couriers.h"
#include "lda/service/metered_directory.h"
#include "lda/service/session.h"
#include "lda/system/file.h"

enum {
    TICK_MS = 1000,
    EXTRA_IDLE_MS = 60 * 1000,
    COURIER_IDLE_MS = 10 * 1000,
    LIFETIME_MS = 3600 * 1000,
    REQUEST_LIMIT = 1000,
    REQUEST_LIMIT_WITH_CACHE = 50000, /* the cache goes with its worker */
    HEAP_KEPT = 2 << 20,
    STOP = PROTOCOLS, /* beside the protocols, as the tag of an event */
};

static const struct {
    void (*serve)(struct session *session);
    const char *if_too_many, *if_stranger;
} protocols[PROTOCOLS] = {
    [PROTOCOL_LOOKUP] = {lookup_session, "", ""},
    [PROTOCOL_LMTP] = {lmtp_session, "421 4.3.2 too many connections\r\n",
                       "421 4.7.1 this client is not in serve.networks\r\n"},
    [PROTOCOL_POLICY] = {policy_session, "", ""},
    [PROTOCOL_METRICS] = {metrics_session, "", ""},
};

/* A worker's life so far. */
struct shift {
    const struct worker *worker;
    struct directory *directory;
    uint64_t requests;
    struct deadline end;
    struct deadline idle_end;
    struct couriers couriers;
};

struct client {
    int fd;
    struct sockaddr_storage address;
    socklen_t length;
};

/* Each protocol has its own limit, so that one cannot crowd out another. */
static uint64_t connection_limit(const struct config *config, enum protocol protocol)
{
    /* Every smtpd process of Postfix keeps its policy connection open, and nearly all are idle. */
    if (protocol == PROTOCOL_POLICY)
        return MIN(10 * config->serve.connections, SEAT_LIMIT / 2);
    return config->serve.connections;
}

static bool is_stranger(const struct config *config, const struct client *client)
{
    if (client->address.ss_family == AF_UNIX || config->serve.networks.count == 0)
        return false;
    return !networks_contain(&config->serve.networks, (const struct sockaddr *)&client->address);
}

static void turn_away(const struct listener *listener, const struct client *client,
                      const char *reply, const char *reason)
{
    char name[NI_MAXHOST] = "a client", line[NI_MAXHOST + 128];
    struct outcome ignored;

    if (client->address.ss_family != AF_UNIX)
        getnameinfo((const struct sockaddr *)&client->address, client->length, name, sizeof name,
                    NULL, 0, NI_NUMERICHOST);
    snprintf(line, sizeof line, "%s: refused %s: %s", listener->key, name, reason);
    log_send(LOG_WARNING, line);
    file_write(client->fd, bytes_of(reply), "a refusal", &ignored);
}

static void converse(struct shift *shift, enum protocol protocol, int fd)
{
    const struct worker *worker = shift->worker;
    struct arena arena = {0};
    struct session session = {.arena = &arena,
                              .config = worker->config,
                              .directory = shift->directory,
                              .stream = stream_new(&arena, fd, deadline_in(0)),
                              .seats = worker->seats,
                              .couriers = &shift->couriers,
                              .is_root = geteuid() == 0};

    session.stream.stop_fd = worker->stop_fd;
    protocols[protocol].serve(&session);
    shift->requests += MAX(session.requests, 1);
    arena_free(&arena);
}

static void serve_client(struct shift *shift, enum protocol protocol, const struct client *client)
{
    const struct worker *worker = shift->worker;
    const struct listener *listener = &worker->listeners[protocol];
    uint64_t limit = connection_limit(worker->config, protocol);

    if (is_stranger(worker->config, client)) {
        turn_away(listener, client, protocols[protocol].if_stranger, "not in serve.networks");
        return;
    }
    worker->seat->state = (int)protocol;
    if (seats_count(worker->seats, SEAT_IDLE) == 0)
        kill(worker->master, SIGNAL_NEED_WORKER);
    if ((uint64_t)seats_count(worker->seats, (int)protocol) > limit)
        turn_away(listener, client, protocols[protocol].if_too_many, "over serve.connections");
    else
        converse(shift, protocol, client->fd);
    worker->seat->state = SEAT_IDLE;
}

/* False if no client was waiting. */
static bool serve_next(struct shift *shift, enum protocol protocol)
{
    int listener = shift->worker->listeners[protocol].fd;
    struct client client = {.length = sizeof client.address};

    if (listener < 0)
        return false;
    client.fd = accept4(listener, (struct sockaddr *)&client.address, &client.length,
                        SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (client.fd < 0)
        return false;
    serve_client(shift, protocol, &client);
    file_drop(&client.fd);
    shift->idle_end = deadline_in(EXTRA_IDLE_MS);
    return true;
}

/* A worker that was woken for two clients at once takes one. The other is found here. */
static void serve_any(struct shift *shift)
{
    for (enum protocol protocol = 0; protocol < PROTOCOLS; protocol++)
        if (serve_next(shift, protocol))
            return;
}

static bool is_over(const struct shift *shift)
{
    const struct worker *worker = shift->worker;
    uint64_t limit = worker->config->serve.cache > 0 ? REQUEST_LIMIT_WITH_CACHE : REQUEST_LIMIT;

    if (worker->is_extra && deadline_left(shift->idle_end) == 0)
        return true;
    return shift->requests >= limit || deadline_left(shift->end) == 0;
}

static void work(struct shift *shift, int watcher)
{
    while (!is_over(shift)) {
        struct epoll_event events[PROTOCOLS + 1];
        int ready = epoll_wait(watcher, events, COUNT(events), TICK_MS);

        for (int i = 0; i < ready; i++)
            if (events[i].data.u32 == STOP)
                return;
        if (ready > 0)
            serve_next(shift, events[0].data.u32);
        else
            serve_any(shift);
        if (deadline_left(shift->idle_end) < EXTRA_IDLE_MS - COURIER_IDLE_MS)
            couriers_dismiss(&shift->couriers);
    }
}

static bool watch(int watcher, int fd, uint32_t events, uint32_t tag)
{
    return epoll_ctl(watcher, EPOLL_CTL_ADD, fd, &(struct epoll_event){events, {.u32 = tag}}) == 0;
}

static bool watch_sockets(const struct worker *worker, int watcher)
{
    for (enum protocol protocol = 0; protocol < PROTOCOLS; protocol++) {
        int fd = worker->listeners[protocol].fd;

        if (fd >= 0 && !watch(watcher, fd, EPOLLIN | EPOLLEXCLUSIVE, protocol))
            return false;
    }
    return watch(watcher, worker->stop_fd, EPOLLIN, STOP);
}

bool worker_run(const struct worker *worker, struct outcome *why)
{
    const struct config *config = worker->config;
    int watcher = epoll_create1(EPOLL_CLOEXEC);
    struct arena arena = {0};

    if (watcher < 0 || !watch_sockets(worker, watcher))
        return FAIL_ERRNO(why, "a worker cannot wait for clients");
    time_limit_adopt(&worker->seat->limit);
    /* Else memory is given back, and faulted in again, for every message. */
    mallopt(M_TRIM_THRESHOLD, HEAP_KEPT);
    mallopt(M_MMAP_THRESHOLD, HEAP_KEPT / 4);
    /* An arena frees all at once, so what lands in the fast bins is only sorted out again. */
    mallopt(M_MXFAST, 0);

    struct directory *directory = directory_open(&arena, config);
    if (config->serve.cache > 0)
        directory = cache_open(&arena, directory, config->serve.cache);
    directory = metered_directory_open(&arena, directory);

    struct shift shift = {
        worker, directory, 0, deadline_in(LIFETIME_MS), deadline_in(EXTRA_IDLE_MS), {worker->seat}};
    work(&shift, watcher);
    /* Closing may take a while, and until then the master would count on this worker. */
    worker->seat->state = SEAT_EMPTY;
    couriers_dismiss(&shift.couriers);
    directory->close(directory);
    arena_free(&arena);
    return true;
}
