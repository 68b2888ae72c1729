#include "lda/delivery/plan/blocked_types.h"

#include "lda/modules/mime_module.h"

bool blocked_types_check(struct delivery *delivery, struct outcome *why)
{
    const struct strings *blocked = &delivery->recipient.settings.blocked_types;
    uint64_t limit = delivery->config->mailbox.inspect_limit;
    struct message *message = delivery->message;
    const struct mime_module *mime;

    if (blocked->count == 0)
        return true;
    if (!message_spool(message, why))
        return false;
    if (limit != 0 && message->content.size > limit)
        return FAIL(why, "5.7.1", "the message is too large to be inspected");
    return module_mime(&mime, why) && mime->inspect(&message->content, blocked, why);
}
