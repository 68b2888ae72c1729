#include "lda/delivery/dsn_duty.h"

#include "lda/delivery/return_path.h"

static bool is_alias(const struct delivery *delivery, const struct action *action)
{
    switch (action->kind) {
    case ACTION_RELAY:
        return true;
    case ACTION_FORWARD:
        return delivery->plan.is_moderated || return_path_leads_to_sender(delivery, action->sender);
    case ACTION_RESEND:
        return delivery->recipient.settings.errors_to == NULL &&
               return_path_leads_to_sender(delivery, action->sender);
    default:
        return false;
    }
}

static bool has_one_destination(const struct plan *plan)
{
    return plan->count == 1 && plan->items[0].recipients.count == 1;
}

unsigned dsn_duty_without_success(unsigned notify)
{
    if (notify == NOTIFY_SUCCESS)
        return NOTIFY_NEVER;
    return notify & ~(unsigned)NOTIFY_SUCCESS;
}

struct dsn_request dsn_duty_request(const struct delivery *delivery, const struct action *action)
{
    struct dsn_request request = dsn_request_of(&delivery->envelope);

    /* The sender is told of the refusal, and of nothing that contradicts it. */
    if (delivery->plan.refusal != NULL)
        return (struct dsn_request){.notify = NOTIFY_NEVER};
    /* Sections 5.2.7.1 (b) and 5.2.7.4. */
    if (!is_alias(delivery, action))
        return (struct dsn_request){0};
    /* Section 5.2.7.3 (c). */
    if (!has_one_destination(&delivery->plan) || delivery->plan.is_moderated)
        request.notify = dsn_duty_without_success(request.notify);
    return request;
}

static bool is_final_delivery(const struct delivery *delivery)
{
    EACH (action, &delivery->plan)
        if (!is_alias(delivery, action))
            return true;
    /* A script's "discard" is not given away. */
    return delivery->plan.count == 0;
}

static bool request_was_passed_on(const struct delivery *delivery)
{
    for (size_t i = 0; i < delivery->plan.count; i++)
        if (delivery->steps[i].dsn_passed_on)
            return true;
    return false;
}

bool dsn_duty_is_ours(const struct delivery *delivery, enum dsn_action *says)
{
    *says = DSN_DELIVERED;
    if (is_final_delivery(delivery))
        return true;

    /* Sections 5.2.2 (b) and 5.2.7.3 (a). */
    *says = DSN_RELAYED;
    if (!request_was_passed_on(delivery) || delivery->plan.is_moderated)
        return true;

    /* Sections 5.2.7.2 and 5.2.7.3 (c). */
    *says = DSN_EXPANDED;
    return !has_one_destination(&delivery->plan);
}
