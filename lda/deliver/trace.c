#include "lda/deliver/trace.h"

#include "lda/limits.h"
#include "mime/base/utf8.h"

static const char *clean(const struct delivery *delivery, const char *value)
{
    return printable(delivery->arena, bytes_of(value), LIMIT_ADDRESS_LENGTH);
}

static bool mta_added_delivered_to(const struct delivery *delivery)
{
    struct arena *arena = delivery->arena;

    EACH (field, &delivery->message->leading)
        if (bytes_are(field->name, "Delivered-To") &&
            same_word(address_canonical(arena, field_text(arena, field)),
                      delivery->envelope.recipient))
            return true;
    return false;
}

struct bytes trace_for_mailbox(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    struct text trace = text_new(delivery->arena);

    text_format(&trace, "Return-Path: <%s>\nOriginal-Recipient: %s;%s\n",
                clean(delivery, envelope->sender), envelope->original.type,
                clean(delivery, envelope->original.address));
    if (!mta_added_delivered_to(delivery))
        text_format(&trace, "Delivered-To: %s\n", clean(delivery, envelope->recipient));
    return text_bytes(&trace);
}
