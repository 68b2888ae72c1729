#include "lda/service/lmtp_data.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "lda/limits.h"

struct lmtp_data lmtp_data_new(struct stream *stream, int64_t timeout, uint64_t limit)
{
    return (struct lmtp_data){stream, timeout, limit, .last = {'\r', '\n'}};
}

/* Every place in the data has at least the three bytes of its end still to come. */
static bool look_ahead(struct lmtp_data *data)
{
    struct outcome why;

    while (!data->broken && data->stream->unread.length < strlen(".\r\n")) {
        data->stream->deadline = deadline_in(data->timeout);
        data->broken = !stream_fill(data->stream, &why);
    }
    return !data->broken;
}

/* Takes the dot that starts a line, and the line's end too if that makes it the last. */
static void take_dot(struct lmtp_data *data)
{
    struct bytes *unread = &data->stream->unread;

    data->ended = bytes_have_prefix(*unread, ".\r\n");
    *unread = bytes_from(*unread, data->ended ? strlen(".\r\n") : 1);
    data->last[1] = '.';
}

/* Takes what comes before the next line that may start with a dot, and at most "room" bytes. */
static struct bytes take_piece(struct lmtp_data *data, size_t room)
{
    struct bytes *unread = &data->stream->unread;

    if (memcmp(data->last, "\r\n", 2) == 0 && unread->data[0] == '.') {
        take_dot(data);
        return (struct bytes){unread->data, 0};
    }

    struct bytes piece = {unread->data, MIN(unread->length, room)};
    const char *end = memmem(piece.data, piece.length, "\n.", 2);
    if (end != NULL)
        piece.length = (size_t)(end - piece.data) + 1;
    data->last[0] = data->last[1];
    if (piece.length > 1)
        data->last[0] = piece.data[piece.length - 2];
    data->last[1] = piece.data[piece.length - 1];
    data->size += piece.length;
    *unread = bytes_from(*unread, piece.length);
    return piece;
}

static ssize_t read_data(void *source, char *buffer, size_t size)
{
    struct lmtp_data *data = source;
    size_t filled = 0;

    while (filled < size && !data->ended && look_ahead(data)) {
        struct bytes piece = take_piece(data, size - filled);

        memcpy(buffer + filled, piece.data, piece.length);
        filled += piece.length;
    }
    if (data->broken) {
        errno = ECONNRESET;
        return -1;
    }
    if (data->size > data->limit) {
        errno = EFBIG;
        return -1;
    }
    return (ssize_t)filled;
}

struct input lmtp_data_input(struct lmtp_data *data)
{
    return (struct input){read_data, data};
}

void lmtp_data_skip(struct lmtp_data *data)
{
    while (!data->ended && look_ahead(data)) {
        take_piece(data, SIZE_MAX);
        data->broken = data->size > 2 * LIMIT_MESSAGE_SIZE;
    }
}
