/* The header scan, and all else that is done to a message as it arrives. */
#include "tests/fuzz/fuzz.h"
#include "tests/unit/trickle.h"

static struct bytes received(struct arena *arena, struct bytes input, size_t step)
{
    struct text out = text_new(arena);
    struct message message;

    if (trickle_receive(&message, arena, input, step, &why)) {
        CLAIM(message_copy(&message, 0, message_append, &out, &why));
        CLAIM(message.content.size == out.length &&
              out.length <= input.length + strlen(MESSAGE_STRAY_FIELD) + strlen("\n"));
        CLAIM(header_find(&message.header, "Original-Recipient") == NULL);
        CLAIM(header_find(&message.header, "Return-Path") == NULL);
    }
    message_close(&message);
    return text_bytes(&out);
}

static void fuzz(struct arena *arena, struct bytes input)
{
    struct header header = header_scan(arena, input);
    size_t scanned = 0, end;

    EACH (field, &header) {
        CLAIM(field->raw.data == input.data + scanned);
        CLAIM(strchr(field_text(arena, field), '\n') == NULL);
        scanned += field->raw.length;
    }
    header_find_end(input, &end);
    CLAIM(scanned == end);
    CLAIM(same_bytes(received(arena, input, SIZE_MAX), received(arena, input, 3)));
}
