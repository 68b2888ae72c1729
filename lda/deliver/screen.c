#include "lda/deliver/screen.h"

#include "lda/module/module.h"

/* GMime builds every part before any can be counted, so lines that may be boundaries are. */
enum { BOUNDARY_LIMIT = 100000 };

struct boundaries {
    char before[3];
    unsigned count;
};

static bool count_boundaries(void *context, struct bytes piece, struct outcome *why)
{
    struct boundaries *seen = context;

    for (size_t i = 0; i < piece.length; i++) {
        seen->count += seen->before[0] == '\n' && seen->before[1] == '-' &&
                       seen->before[2] == '-' && piece.data[i] != '\n';
        seen->before[0] = seen->before[1];
        seen->before[1] = seen->before[2];
        seen->before[2] = piece.data[i];
    }
    return seen->count <= BOUNDARY_LIMIT ||
           FAIL(why, "5.7.1", "the message has too many parts to be inspected");
}

bool screen_content(struct delivery *delivery, struct outcome *why)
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
    return message_copy(message, 0, count_boundaries, &(struct boundaries){0}, why) &&
           module_mime(&mime, why) && mime->inspect(&message->content, blocked, why);
}
