#include "lda/outbound/dotted.h"

#include <unistd.h>

#include "lda/system/file.h"

/* RFC 5321 sections 2.3.8 and 4.5.2. A bare CR ends a line too, so that no server can see a false
 * end. */
static void add_data(struct text *out, struct bytes piece, char *previous)
{
    char *at = text_reserve(out, 2 * piece.length);

    for (size_t i = 0; i < piece.length; *previous = piece.data[i++]) {
        char byte = piece.data[i];

        if (byte == '\n' && *previous == '\r')
            continue;
        if (byte == '.' && (*previous == '\n' || *previous == '\r'))
            *at++ = '.';
        if (byte == '\n' || byte == '\r')
            *at++ = '\r';
        *at++ = (char)(byte == '\r' ? '\n' : byte);
    }
    text_set_length(out, (size_t)(at - out->data));
}

bool dotted_send(struct stream *stream, int fd, int64_t timeout, struct outcome *why)
{
    char buffer[STREAM_BUFFER], previous = '\n';
    ssize_t got;

    if (lseek(fd, 0, SEEK_SET) != 0)
        return FAIL_ERRNO(why, "cannot read outgoing mail");
    while ((got = file_read_some(fd, buffer, sizeof buffer)) > 0) {
        stream->deadline = deadline_in(timeout);
        add_data(&stream->unsent, (struct bytes){buffer, (size_t)got}, &previous);
        if (!stream_flush(stream, why))
            return false;
    }
    if (got < 0)
        return FAIL_ERRNO(why, "cannot read outgoing mail");
    text_add(&stream->unsent, previous == '\n' || previous == '\r' ? ".\r\n" : "\r\n.\r\n");
    stream->deadline = deadline_in(timeout);
    return true;
}

void dotted_close(struct stream *stream, bool says_quit)
{
    struct outcome ignored;

    if (says_quit) {
        stream->deadline = deadline_in(1000);
        text_add(&stream->unsent, "QUIT\r\n");
        stream->unread.length = 0;
        stream_fill(stream, &ignored);
    }
    stream_close(stream);
}
