#include "lda/sieve/draft.h"

#include <string.h>

enum { VERSION_LIMIT = 16 };

void draft_start(struct run *run, struct message *message)
{
    run->version = message;
    run->message = message != NULL ? message : run->host->message;
    run->is_edited = false;
    run->body_size = 0;
    run->header = (struct header){0};
    EACH (field, &run->host->trace)
        *PUSH(run->work, &run->header) = *field;
    EACH (field, &run->message->header)
        *PUSH(run->work, &run->header) = *field;
}

size_t draft_first_field(const struct run *run)
{
    return run->host->trace.count;
}

void draft_insert(struct run *run, size_t index, struct bytes raw)
{
    struct bytes rest = {bytes_string(run->work, raw), raw.length};
    size_t later = run->header.count - index;

    (void)PUSH(run->work, &run->header);

    struct field *field = &run->header.items[index];
    memmove(field + 1, field, later * sizeof *field);
    header_take(&rest, field);
    run->is_edited = true;
}

void draft_remove(struct run *run, size_t index)
{
    struct field *field = &run->header.items[index];

    run->header.count--;
    memmove(field, field + 1, (run->header.count - index) * sizeof *field);
    run->is_edited = true;
}

/* A message may end in its last field, without a line end. */
static struct bytes header_bytes(struct run *run)
{
    struct text header = text_new(run->scratch);

    for (size_t i = draft_first_field(run); i < run->header.count; i++) {
        if (header.length > 0 && header.data[header.length - 1] != '\n')
            text_add_char(&header, '\n');
        text_add_bytes(&header, run->header.items[i].raw);
    }
    return text_bytes(&header);
}

bool draft_fix(struct run *run, struct message **message)
{
    if (run->is_edited) {
        if (++run->versions > VERSION_LIMIT)
            return FAIL(run->why, "4.3.5", "the script makes more than %d versions of the message",
                        VERSION_LIMIT);
        if (!message_spool(run->message, run->why))
            return false;
        run->version = message_with_header(run->arena, run->message, header_bytes(run));
        run->is_edited = false;
    }
    *message = run->version;
    return true;
}

static uint64_t size_with_crs(struct bytes piece)
{
    uint64_t size = piece.length;

    for (size_t i = 0; i < piece.length; i++)
        size += piece.data[i] == '\n';
    return size;
}

static bool add_size(void *size, struct bytes piece, struct outcome *why)
{
    (void)why;
    *(uint64_t *)size += size_with_crs(piece);
    return true;
}

/* The MTA's leading block did not travel. */
bool draft_size(struct run *run, const struct node *node, uint64_t *size)
{
    struct message *message = run->message;
    const struct message *received = run->host->message;
    uint64_t leading =
        size_with_crs((struct bytes){received->content.start.data, received->leading_length});

    if (!message_spool(message, run->why))
        return FAIL_HERE(run, node);
    if (run->body_size == 0 &&
        !message_copy(message, message->header_length, add_size, &run->body_size, run->why))
        return FAIL_HERE(run, node);
    *size = run->body_size + size_with_crs(header_bytes(run));
    if (*size > leading)
        *size -= leading;
    return true;
}
