#include "lda/system/stream.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>

#include "lda/system/file.h"

enum { SEND_GRACE_MS = 2000 };

static ssize_t receive_plain(struct stream *stream, char *buffer, size_t size, short *events)
{
    *events = POLLIN;
    return recv(stream->fd, buffer, size, MSG_DONTWAIT);
}

static ssize_t send_plain(struct stream *stream, struct bytes bytes, short *events)
{
    *events = POLLOUT;
    return send(stream->fd, bytes.data, bytes.length, MSG_DONTWAIT | MSG_NOSIGNAL);
}

struct stream stream_new(struct arena *arena, int fd, struct deadline deadline)
{
    char *buffer = arena_resize(arena, NULL, STREAM_BUFFER);

    return (struct stream){.fd = fd,
                           .deadline = deadline,
                           .stop_fd = -1,
                           .receive = receive_plain,
                           .send = send_plain,
                           .buffer = buffer,
                           .unread = {buffer, 0},
                           .unsent = text_new(arena)};
}

void stream_close(struct stream *stream)
{
    if (stream->layer != NULL)
        stream->free_layer(stream->layer);
    stream->layer = NULL;
    file_drop(&stream->fd);
}

bool stream_wait(const struct stream *stream, short events, int grace)
{
    struct pollfd watched[] = {{stream->fd, events}, {stream->stop_fd, POLLIN}};
    int ready;

    do
        ready = poll(watched, COUNT(watched), deadline_left(stream->deadline));
    while (ready < 0 && errno == EINTR);
    if (ready == 0)
        errno = ETIMEDOUT;
    if (ready <= 0)
        return false;
    if (watched[0].revents != 0)
        return true;
    return deadline_wait(deadline_in(MIN(grace, deadline_left(stream->deadline))), stream->fd,
                         events);
}

/* After a send or a receive that failed with errno. */
static bool may_retry(const struct stream *stream, short events, struct outcome *why)
{
    int grace = events == POLLOUT ? SEND_GRACE_MS : INT32_MAX;

    if (errno == EINTR)
        return true;
    if (errno == EAGAIN && stream_wait(stream, events, grace))
        return true;
    return FAIL(why, "4.4.2", "%s", strerror(errno));
}

bool stream_flush(struct stream *stream, struct outcome *why)
{
    struct bytes rest = text_bytes(&stream->unsent);
    short events = 0;

    while (rest.length > 0) {
        ssize_t sent = stream->send(stream, rest, &events);

        if (sent < 0 && !may_retry(stream, events, why))
            break;
        if (sent > 0)
            rest = bytes_from(rest, (size_t)sent);
    }
    text_set_length(&stream->unsent, 0);
    return rest.length == 0;
}

bool stream_fill(struct stream *stream, struct outcome *why)
{
    size_t kept = stream->unread.length;
    short events = 0;
    ssize_t got;

    if (!stream_flush(stream, why))
        return false;
    stream->unread.data = memmove(stream->buffer, stream->unread.data, kept);
    for (;;) {
        got = stream->receive(stream, stream->buffer + kept, STREAM_BUFFER - kept, &events);
        if (got >= 0)
            break;
        if (!may_retry(stream, events, why))
            return false;
    }
    stream->unread.length += (size_t)got;
    return got > 0 || FAIL(why, "4.4.2", "the connection was closed");
}

bool stream_line(struct stream *stream, size_t limit, struct bytes *line, struct outcome *why)
{
    while (!bytes_contain(stream->unread, '\n') && stream->unread.length <= limit)
        if (!stream_fill(stream, why))
            return false;
    if (!bytes_cut(&stream->unread, '\n', line) || line->length > limit)
        return FAIL(why, "5.5.2", "a line is longer than %zu bytes", limit);
    if (line->length > 0 && line->data[line->length - 1] == '\r')
        line->length--;
    return true;
}
