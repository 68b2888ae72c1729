#include "lda/delivery/plan/blocked_types.h"

#include "lda/modules/mime_module.h"
#include "lda/system/file.h"

/* The default is for the host or the entry that the mail is routed to. */
static bool has_list(const struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;

    if (recipient->settings.blocked_types.count == 0)
        return false;
    if (delivery->node.is_local)
        return true;
    return recipient->origins != NULL && recipient->origins[SETTING_BLOCKED_TYPES].values.count > 0;
}

static bool check_version(struct delivery *delivery, struct message *message, struct outcome *why)
{
    const struct strings *blocked = &delivery->recipient.settings.blocked_types;
    const struct mime_module *mime;

    if (!module_mime(&mime, why))
        return false;
    if (message->inventory == NULL)
        message->inventory = arena_alloc(message->arena, sizeof *message->inventory);

    struct content content = message->content;
    if (!message->is_edited || content.fd < 0 || message->inventory->is_complete)
        return mime->inspect(&content, message->inventory, blocked, why);

    /* Its file has the header as it was. */
    bool ok = message_write_out(message, &content.fd, why) &&
              mime->inspect(&content, message->inventory, blocked, why);
    file_drop(&content.fd);
    return ok;
}

bool blocked_types_check(struct delivery *delivery, struct outcome *why)
{
    uint64_t limit = delivery->config->mailbox.inspect_limit;
    struct message *message = delivery->message;

    if (!has_list(delivery))
        return true;
    if (!message_spool(message, why))
        return false;
    if (limit != 0 && message->content.size > limit)
        return FAIL(why, "5.7.1", "the message is too large to be inspected");
    return check_version(delivery, message, why);
}

/* One that has the inventory of the message as it arrived has passed. */
static bool check_result(struct delivery *delivery, struct message *message, struct outcome *why)
{
    return message->inventory == delivery->message->inventory ||
           check_version(delivery, message, why);
}

bool blocked_types_check_plan(struct delivery *delivery, struct outcome *why)
{
    struct plan *plan = &delivery->plan;
    size_t planned = plan->count, kept = 0;

    if (!has_list(delivery))
        return true;
    if (plan->fallback != NULL && !check_result(delivery, plan->fallback->message, why)) {
        if (!outcome_is_permanent(why))
            return false;

        struct action *unedited = arena_alloc(delivery->arena, sizeof *unedited);
        *unedited = *plan->fallback;
        unedited->message = delivery->message;
        plan->fallback = unedited;
    }
    EACH (action, plan) {
        if (check_result(delivery, action->message, why))
            plan->items[kept++] = *action;
        else if (!outcome_is_permanent(why))
            return false;
    }
    plan->count = kept;
    return kept == planned;
}
