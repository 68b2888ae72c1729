/*
 * The worker sends a courier one byte for "deliver to the next recipient". The courier sends back
 * the LMTP reply, and then a line that says READY when that recipient's reports are out.
 */
#include "lda/service/couriers.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lda/service/metered_directory.h"
#include "lda/system/file.h"
#include "lda/system/shared_memory.h"

#define READY "ready"

enum {
    COURIER_LIMIT = 16,
    REPORT_PATIENCE_MS = 20, /* how long one recipient's reports may delay the next recipient */
    TICK_MS = 100,
    LINE_LIMIT = 512,
};

struct courier {
    pid_t pid; /* 0 for a vacancy */
    struct arena arena;
    struct stream stream;
    struct time_limit *limit;
    bool was_killed;
};

struct couriers {
    struct session *session;
    const struct lmtp_recipients *recipients;
    struct message *message;
    struct time_limit *limits; /* shared with the couriers, one for each; NULL if that failed */
    struct courier all[COURIER_LIMIT];
    struct courier *current; /* the one that takes the next recipient, or NULL */
};

/* An inherited descriptor shares its position with the couriers that are still sending reports. */
static bool reopen_spool(struct arena *arena, struct message *message, struct outcome *why)
{
    int fd = message->content.fd;

    if (fd < 0)
        return true;
    message->content.fd = open(arena_format(arena, "/proc/self/fd/%d", fd), O_RDONLY | O_CLOEXEC);
    return message->content.fd >= 0 || FAIL_ERRNO(why, "cannot open the temporary file");
}

static bool is_asked(struct stream *stream)
{
    char order;

    return deadline_wait(deadline_in(INT32_MAX), stream->fd, POLLIN) &&
           file_read_some(stream->fd, &order, 1) == 1;
}

/* It leaves the worker's connection to the directory alone: two cannot share one. */
static _Noreturn void become_courier(struct couriers *couriers, struct courier *courier, int fd,
                                     size_t next)
{
    struct session *session = couriers->session;
    struct arena *arena = session->arena;
    struct outcome why;

    prctl(PR_SET_PDEATHSIG, SIGKILL);
    time_limit_adopt(courier->limit);
    stream_close(&session->stream);
    session->stream = stream_new(arena, fd, deadline_in(0));
    session->directory = metered_directory_open(arena, directory_open(arena, session->config));
    if (!reopen_spool(arena, couriers->message, &why)) {
        log_send(LOG_ERR, why.text);
        _exit(EXIT_FAILURE);
    }
    while (is_asked(&session->stream)) {
        lmtp_recipient_deliver(couriers->recipients->items[next++], session, couriers->message);
        text_add(&session->stream.unsent, READY "\n");
        stream_flush(&session->stream, &why);
    }
    session->directory->close(session->directory);
    _exit(EXIT_SUCCESS);
}

/* Holds every courier to its time limit meanwhile. False if this one is silent or was killed. */
static bool await_word(struct couriers *couriers, struct courier *courier, struct deadline deadline)
{
    if (courier->stream.unread.length > 0)
        return true;
    do {
        int left = deadline_left(deadline);

        if (deadline_wait(deadline_in(left < TICK_MS ? left : TICK_MS), courier->stream.fd, POLLIN))
            return true;
        EACH_ROW (other, couriers->all)
            if (other->pid != 0 && time_limit_enforce(other->limit, other->pid))
                other->was_killed = true;
    } while (!courier->was_killed && deadline_left(deadline) > 0);
    return false;
}

static bool hear(struct couriers *couriers, struct courier *courier, int64_t patience,
                 struct bytes *line)
{
    struct outcome why;

    if (!await_word(couriers, courier, deadline_in(patience)))
        return false;
    courier->stream.deadline = deadline_in(TICK_MS);
    return stream_line(&courier->stream, LINE_LIMIT, line, &why);
}

/* The courier finishes its reports, and exits. */
static void dismiss_current(struct couriers *couriers)
{
    if (couriers->current != NULL)
        shutdown(couriers->current->stream.fd, SHUT_WR);
    couriers->current = NULL;
}

/* One that was killed may be stuck in the kernel, and is collected later. */
static void await_end(struct couriers *couriers, struct courier *courier)
{
    struct bytes line;

    if (courier->pid == 0)
        return;
    while (hear(couriers, courier, INT32_MAX, &line))
        continue;
    if (!courier->was_killed)
        waitpid(courier->pid, NULL, 0);
    stream_close(&courier->stream);
    arena_free(&courier->arena);
    *courier = (struct courier){0};
}

/* With every place taken, this waits for the first courier that is through with its reports. */
static struct courier *find_vacancy(struct couriers *couriers)
{
    EACH_ROW (courier, couriers->all)
        if (courier->pid == 0)
            return courier;
    for (;;) {
        EACH_ROW (courier, couriers->all) {
            if (await_word(couriers, courier, deadline_in(1)) || courier->was_killed) {
                await_end(couriers, courier);
                return courier;
            }
        }
    }
}

static bool hire(struct couriers *couriers, size_t next)
{
    struct courier *courier = find_vacancy(couriers);
    int ends[2];

    if (couriers->limits == NULL)
        return false;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0)
        return false;
    courier->limit = &couriers->limits[courier - couriers->all];
    courier->limit->due = 0;

    pid_t pid = fork();
    if (pid == 0)
        become_courier(couriers, courier, ends[1], next);
    file_drop(&ends[1]);
    if (pid < 0) {
        file_drop(&ends[0]);
        return false;
    }
    courier->pid = pid;
    courier->stream = stream_new(&courier->arena, ends[0], deadline_in(0));
    couriers->current = courier;
    return true;
}

static void dismiss_unless_ready(struct couriers *couriers)
{
    struct bytes line;

    if (couriers->current == NULL)
        return;
    if (!hear(couriers, couriers->current, REPORT_PATIENCE_MS, &line) || !bytes_equal(line, READY))
        dismiss_current(couriers);
}

/* For a courier that ended without a reply. */
static void tell_fate(const struct courier *courier, struct outcome *outcome)
{
    if (courier->limit->is_safe)
        outcome_set(outcome, "2.0.0", "delivered");
    else if (courier->was_killed)
        outcome_set(outcome, TIME_LIMIT_STATUS, TIME_LIMIT_TEXT);
    else
        outcome_set(outcome, "4.3.0", "internal error: the delivering process ended");
}

/* Queues the recipient's reply. */
static void send_current(struct couriers *couriers, struct lmtp_recipient *recipient)
{
    struct courier *courier = couriers->current;
    struct session *session = couriers->session;
    struct outcome outcome;
    struct bytes reply;

    courier->limit->is_safe = false;
    text_add_char(&courier->stream.unsent, '\n');
    if (stream_flush(&courier->stream, &outcome) && hear(couriers, courier, INT32_MAX, &reply)) {
        text_format(&session->stream.unsent, "%.*s\r\n", BYTES_ARGS(reply));
        return;
    }
    tell_fate(courier, &outcome);
    lmtp_recipient_conclude(recipient, session, couriers->message, &outcome);
    dismiss_current(couriers);
}

/* False if the client is lost. */
static bool deliver_to(struct couriers *couriers, size_t number)
{
    struct lmtp_recipient *recipient = couriers->recipients->items[number];
    struct session *session = couriers->session;
    struct outcome why;

    dismiss_unless_ready(couriers);
    if (couriers->current == NULL && !hire(couriers, number))
        return lmtp_recipient_deliver(recipient, session, couriers->message);
    send_current(couriers, recipient);
    session->stream.deadline = deadline_in(session->config->serve.timeout);
    return stream_flush(&session->stream, &why);
}

bool couriers_deliver(struct session *session, const struct lmtp_recipients *recipients,
                      struct message *message)
{
    struct couriers couriers = {session, recipients, message};
    size_t shared_size = COURIER_LIMIT * sizeof *couriers.limits, next = 0;
    bool is_connected = true;
    struct outcome why;

    lmtp_recipient_prepare_for_all(recipients->items[0], session, message);
    couriers.limits = shared_memory_new(shared_size, &why);
    while (is_connected && next < recipients->count)
        is_connected = deliver_to(&couriers, next++);
    dismiss_current(&couriers);

    /* The MTA would not hear of a delivery to these, and would send the message again. */
    outcome_set(&why, "4.4.2", "the connection was lost");
    while (next < recipients->count)
        lmtp_recipient_conclude(recipients->items[next++], session, message, &why);

    EACH_ROW (courier, couriers.all)
        await_end(&couriers, courier);
    while (waitpid(-1, NULL, WNOHANG) > 0)
        continue;
    if (couriers.limits != NULL)
        munmap(couriers.limits, shared_size);
    return is_connected;
}
