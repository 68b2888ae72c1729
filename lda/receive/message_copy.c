/* The rest of a message, after message_receive() has read its start: copied, spooled or drained. */
#include "lda/receive/message.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "lda/system/file.h"

void message_limit_size(struct message *message, uint64_t limit)
{
    if (limit < message->size_limit)
        message->size_limit = limit;
}

static bool copy_input(struct message *message, message_sink *sink, void *context,
                       struct outcome *why)
{
    struct text buffer = text_new(message->arena);

    while (!message->input.ended) {
        message->spent = true;
        text_set_length(&buffer, 0);
        if (!input_fill(&message->input, &buffer, MESSAGE_CHUNK, why))
            return false;
        message->content.size += buffer.length;
        if (message->content.size > message->size_limit)
            return FAIL(why, "5.3.4", "the message is larger than %" PRIu64 " bytes",
                        message->size_limit);
        if (!sink(context, text_bytes(&buffer), why))
            return false;
    }
    return true;
}

static bool copy_spool(const struct message *message, message_sink *sink, void *context,
                       struct outcome *why)
{
    const struct content *content = &message->content;
    char buffer[MESSAGE_CHUNK];

    for (uint64_t offset = content->start.length; offset < content->size;) {
        ssize_t got = pread(content->fd, buffer, sizeof buffer, (off_t)offset - message->growth);

        if (got < 0 && errno == EINTR)
            continue;
        if (got == 0)
            errno = EIO;
        if (got <= 0)
            return FAIL_ERRNO(why, "cannot read the temporary file");
        if (!sink(context, (struct bytes){buffer, (size_t)got}, why))
            return false;
        offset += (uint64_t)got;
    }
    return true;
}

bool message_copy(struct message *message, size_t offset, message_sink *sink, void *context,
                  struct outcome *why)
{
    if (message->spent)
        return FAIL(why, "4.3.0", "the message can no longer be read whole");
    if (!sink(context, bytes_from(message->content.start, offset), why))
        return false;
    if (message->content.fd >= 0)
        return copy_spool(message, sink, context, why);
    return copy_input(message, sink, context, why);
}

bool message_append(void *text, struct bytes piece, struct outcome *why)
{
    (void)why;
    text_add_bytes(text, piece);
    return true;
}

static bool write_spool(void *fd, struct bytes piece, struct outcome *why)
{
    return file_write(*(int *)fd, piece, "the temporary file", why);
}

bool message_write_out(struct message *message, int *fd, struct outcome *why)
{
    *fd = -1;
    if (file_open_spool(fd, why) && message_copy(message, 0, write_spool, fd, why))
        return true;
    file_drop(fd);
    return false;
}

bool message_spool(struct message *message, struct outcome *why)
{
    bool is_whole = message->input.ended && !message->spent;

    if (!is_whole) {
        int fd;

        if (!message_write_out(message, &fd, why))
            return false;
        message->content.fd = fd;
        message->spent = false;
    }
    if (message->body == NULL) {
        message->body = arena_alloc(message->arena, sizeof *message->body);
        *message->body = (struct body){message->arena, message->content, message->header_length};
    }
    return true;
}

static bool discard(void *context, struct bytes piece, struct outcome *why)
{
    (void)context, (void)piece, (void)why;
    return true;
}

void message_drain(struct message *message)
{
    struct outcome ignored;

    message->size_limit = UINT64_MAX;
    copy_input(message, discard, NULL, &ignored);
}

void message_close(struct message *message)
{
    file_drop(&message->content.fd);
}
