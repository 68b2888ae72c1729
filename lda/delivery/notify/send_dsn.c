#include "lda/delivery/notify/send_dsn.h"

#include "lda/delivery/dsn_duty.h"
#include "lda/delivery/notify/answer.h"
#include "lda/delivery/notify/discretion.h"
#include "lda/delivery/notify/report_builder.h"

bool dsn_failure_is_wanted(unsigned notify)
{
    return notify == 0 || (notify & NOTIFY_FAILURE) != 0;
}

static struct answer send_dsn(struct delivery *delivery, struct dsn dsn)
{
    const struct envelope *envelope = &delivery->envelope;
    bool is_wanted = (envelope->notify & NOTIFY_SUCCESS) != 0;
    struct bytes report;
    struct outcome why;

    if (dsn.action == DSN_FAILED)
        is_wanted = dsn_failure_is_wanted(envelope->notify);
    if (!is_wanted)
        return answer_withheld("not-requested");
    if (envelope->sender[0] == '\0')
        return answer_withheld("null-sender");
    if (!address_is_valid(envelope->sender))
        return answer_withheld("invalid-sender");
    if (!build_dsn(delivery, dsn, &report, &why))
        return answer_failed(delivery, &why);
    return answer_send(delivery, report);
}

struct answer dsn_send_failure(struct delivery *delivery)
{
    return send_dsn(delivery, (struct dsn){DSN_FAILED, &delivery->outcome});
}

/* Their own wishes for reports ended where the return path changed. */
struct answer dsn_send_to_first_sender(struct delivery *delivery)
{
    struct delivery first = *delivery;

    first.envelope.sender = delivery->first_sender.addresses.items[0];
    first.envelope.notify = 0;
    first.envelope.envid = NULL;

    struct answer answer = send_dsn(&first, (struct dsn){DSN_FAILED, delivery->plan.untold});
    delivery->log = first.log;
    return answer;
}

struct answer dsn_send_success(struct delivery *delivery)
{
    struct dsn dsn = {.outcome = &delivery->outcome};

    if (!dsn_duty_is_ours(delivery, &dsn.action))
        return answer_withheld("left-to-next-hop");
    return send_dsn(delivery, dsn);
}

static bool goes_to_owner(const struct delivery *delivery, const struct action *action)
{
    if (action->kind == ACTION_RESEND && delivery->recipient.settings.errors_to != NULL)
        return true;
    return equal_nocase(action->sender, delivery->envelope.recipient);
}

struct answer dsn_send_refusals(struct delivery *delivery, const struct action *action,
                                const struct refusals *refusals)
{
    struct dsn_request request = dsn_duty_request(delivery, action);
    struct outcome first = refusals->items[0].why;
    struct dsn dsn = {DSN_FAILED, &first, .refusals = refusals,
                      .is_for_owner = goes_to_owner(delivery, action)};

    if (!dsn.is_for_owner)
        discretion_hide(delivery, &first);

    struct delivery onward = *delivery;
    /* The report is about the envelope with which the message was sent on. */
    onward.envelope.sender = action->sender;
    onward.envelope.notify = request.notify;
    onward.envelope.ret = request.ret;
    onward.envelope.envid = request.envid;

    struct answer answer = send_dsn(&onward, dsn);
    delivery->log = onward.log;
    return answer;
}
