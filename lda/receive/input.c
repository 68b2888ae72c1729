#include "lda/receive/input.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

#include "lda/system/file.h"

static ssize_t read_file(void *source, char *buffer, size_t size)
{
    struct pollfd file = {.fd = *(const int *)source, .events = POLLIN};
    ssize_t got;

    /* The caller's end of a pipe may have been left non-blocking. */
    while ((got = file_read_some(file.fd, buffer, size)) < 0 && errno == EAGAIN)
        poll(&file, 1, -1);
    return got;
}

struct input input_from_file(int *fd)
{
    return (struct input){.read = read_file, .source = fd};
}

static ssize_t read_bytes(void *source, char *buffer, size_t size)
{
    struct bytes *rest = source;

    if (size > rest->length)
        size = rest->length;
    memcpy(buffer, rest->data, size);
    *rest = bytes_from(*rest, size);
    return (ssize_t)size;
}

struct input input_from_bytes(struct bytes *rest)
{
    return (struct input){.read = read_bytes, .source = rest};
}

static void strip_crs(struct input *input, struct text *buffer, size_t offset)
{
    struct bytes rest = bytes_from(text_bytes(buffer), offset);
    const char *end = buffer->data + buffer->length;
    struct bytes run;

    while (bytes_cut(&rest, '\r', &run)) {
        bool had_cr = run.data + run.length < end;

        memmove(buffer->data + offset, run.data, run.length);
        offset += run.length;
        if (!had_cr)
            break;
        if (rest.length == 0 && !input->ended)
            input->holds_cr = true;
        else if (!bytes_have_prefix(rest, "\n"))
            buffer->data[offset++] = '\r';
    }
    text_set_length(buffer, offset);
}

void input_use_crlf(struct input *input, struct text *buffer, size_t offset)
{
    input->crlf = true;
    strip_crs(input, buffer, offset);
}

bool input_fill(struct input *input, struct text *buffer, size_t length, struct outcome *why)
{
    while (!input->ended && buffer->length < length) {
        size_t before = buffer->length;
        size_t room = length - before;

        if (input->holds_cr)
            text_add_char(buffer, '\r');
        input->holds_cr = false;

        ssize_t got = input->read(input->source, text_reserve(buffer, room), room);
        if (got < 0)
            return FAIL_ERRNO(why, "cannot read the message");
        input->ended = got == 0;
        text_set_length(buffer, buffer->length + (size_t)got);
        if (input->crlf)
            strip_crs(input, buffer, before);
    }
    return true;
}
