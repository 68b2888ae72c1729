#include "lda/service/worker.h"

#include <malloc.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include "lda/service/cache.h"
#include "lda/system/file.h"

enum { TICK_MS = 1000, EXTRA_IDLE_MS = 60000, STOP = PROTOCOLS, HEAP_KEPT = 2 << 20 };

static const struct {
    void (*serve)(struct session *session);
    const char *too_many;
} protocols[PROTOCOLS] = {
    [PROTOCOL_LOOKUP] = {lookup_session, ""},
    [PROTOCOL_LMTP] = {lmtp_session, "421 4.3.2 too many connections\r\n"},
    [PROTOCOL_POLICY] = {policy_session, ""},
};

int seats_count(const struct seats *seats, int state)
{
    int count = 0;

    for (int seat = 0; seat < seats->used; seat++)
        count += seats->states[seat] == state;
    return count;
}

/* False if no client was waiting. */
static bool serve_one(const struct worker *worker, struct directory *directory, int protocol)
{
    int listener = worker->listeners[protocol].fd;
    int fd = listener >= 0 ? accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC) : -1;
    struct arena arena = {0};
    struct outcome ignored;

    if (fd < 0)
        return false;
    worker->seats->states[worker->seat] = protocol;
    if (seats_count(worker->seats, SEAT_IDLE) == 0)
        kill(worker->master, SIGNAL_NEED_WORKER);

    /* Each protocol has its own limit, so that one cannot crowd out another. */
    if ((uint64_t)seats_count(worker->seats, protocol) > worker->config->serve.connections)
        file_write(fd, bytes_of(protocols[protocol].too_many), "a refusal", &ignored);
    else
        protocols[protocol].serve(&(struct session){&arena, worker->config, directory,
                                                    stream_new(&arena, fd, deadline_in(0)),
                                                    worker->stop_fd});
    worker->seats->states[worker->seat] = SEAT_IDLE;
    file_drop(&fd);
    arena_free(&arena);
    return true;
}

static bool watch(int watcher, int fd, uint32_t events, int tag)
{
    return fd < 0 ||
           epoll_ctl(watcher, EPOLL_CTL_ADD, fd, &(struct epoll_event){events, {.fd = tag}}) == 0;
}

static void serve_until_stopped(const struct worker *worker, struct directory *directory,
                                int watcher)
{
    struct deadline leave = deadline_in(EXTRA_IDLE_MS);

    while (!worker->is_extra || deadline_left(leave) > 0) {
        struct epoll_event events[PROTOCOLS + 1];
        int ready = epoll_wait(watcher, events, COUNT(events), TICK_MS);
        bool served = false;

        for (int i = 0; i < ready; i++)
            if (events[i].data.fd == STOP)
                return;
        if (ready > 0)
            served = serve_one(worker, directory, events[0].data.fd);
        /* A worker that was woken for two clients at once takes one. The other is found here. */
        for (int protocol = 0; ready == 0 && !served && protocol < PROTOCOLS; protocol++)
            served = serve_one(worker, directory, protocol);
        if (served)
            leave = deadline_in(EXTRA_IDLE_MS);
    }
}

bool worker_run(const struct worker *worker, struct outcome *why)
{
    int watcher = epoll_create1(EPOLL_CLOEXEC);
    bool ok = watcher >= 0 && watch(watcher, worker->stop_fd, EPOLLIN, STOP);
    struct arena arena = {0};

    for (int protocol = 0; ok && protocol < PROTOCOLS; protocol++)
        ok = watch(watcher, worker->listeners[protocol].fd, EPOLLIN | EPOLLEXCLUSIVE, protocol);
    if (!ok)
        return FAIL_ERRNO(why, "a worker cannot wait for clients");
    /* Else the heap is given back, and faulted in again, for every message. */
    mallopt(M_TRIM_THRESHOLD, HEAP_KEPT);

    struct directory *directory = directory_open(&arena, worker->config);
    if (worker->config->serve.cache > 0)
        directory = cache_open(&arena, directory, worker->config->serve.cache);
    serve_until_stopped(worker, directory, watcher);
    directory->close(directory);
    arena_free(&arena);
    return true;
}
