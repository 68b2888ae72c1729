#include "lda/outbound/dotted.h"

#include <unistd.h>

#include "lda/system/file.h"

static bool ends_line(char byte)
{
    return byte == '\n' || byte == '\r';
}

/*
 * RFC 5321 sections 2.3.8 and 4.5.2. A bare CR is sent as a line end, so that no server can take
 * CR, dot, CR for the end of the data.
 */
static void add_data(struct text *out, struct bytes piece, char *previous)
{
    char *at = text_reserve(out, 2 * piece.length);

    for (size_t i = 0; i < piece.length; i++) {
        char before = *previous, byte = piece.data[i];

        *previous = byte;
        if (before == '\r' && byte == '\n')
            continue;
        if (ends_line(byte)) {
            *at++ = '\r';
            *at++ = '\n';
            continue;
        }
        if (ends_line(before) && byte == '.')
            *at++ = '.';
        *at++ = byte;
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
    text_add(&stream->unsent, ends_line(previous) ? ".\r\n" : "\r\n.\r\n");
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
