/* doorstep quota: what a recipient's mailbox holds, and what it may. */
#include <errno.h>
#include <inttypes.h>

#include "lda/commands/command.h"
#include "lda/commands/json.h"
#include "lda/delivery/execute/store.h"
#include "lda/delivery/plan/route.h"

static bool find_mailbox(struct agent *agent, struct outcome *why)
{
    struct envelope_claims claims = {.destination = agent->options.operands.items[0]};
    struct delivery *delivery = &agent->delivery;

    if (!agent_configure(agent, why) ||
        !envelope_build(&delivery->envelope, &agent->arena, &claims, NULL, why))
        return false;
    if (!delivery_resolve(delivery))
        *why = delivery->outcome;
    else if (!route_is_local(delivery))
        return FAIL_SETTING(why, "the recipient's mailbox is not on this host");
    else if (delivery->recipient.mailbox == NULL)
        *why = delivery->recipient.no_mailbox;
    else
        return true;
    return false;
}

static bool measure(struct agent *agent, struct quota *quota, struct outcome *why)
{
    const struct recipient *recipient = &agent->delivery.recipient;
    struct tree mailbox;

    *quota = store_quota(&agent->delivery);
    if (!tree_open(&mailbox, &agent->arena, recipient->mailbox, TREE_EXISTING, why))
        return why->error == ENOENT;
    quota_lock(&mailbox);

    bool ok = (!agent->options.recount && quota_estimate(&mailbox, quota)) ||
              quota_recount(&mailbox, quota, why);
    tree_close(&mailbox);
    return ok;
}

static void print_amount(const char *name, uint64_t used, uint64_t limit)
{
    if (limit == 0)
        printf("%-9s %" PRIu64 " (no limit)\n", name, used);
    else
        printf("%-9s %" PRIu64 " of %" PRIu64 " (%.0f%%)\n", name, used, limit,
               100.0 * (double)used / (double)limit);
}

static json_t *limit_as_json(uint64_t limit)
{
    return limit == 0 ? json_null() : json_integer((json_int_t)limit);
}

static bool run(struct agent *agent, struct problem *problem)
{
    struct outcome *why = &problem->why;
    struct quota quota;

    if (!find_mailbox(agent, why) || !measure(agent, &quota, why))
        return false;

    const char *mailbox = agent->delivery.recipient.mailbox;
    if (agent->options.json)
        return json_print(json_pack("{s:o, s:I, s:o, s:I, s:o}", "mailbox", json_line(mailbox),
                                    "bytes", (json_int_t)quota.used.bytes, "bytes_limit",
                                    limit_as_json(quota.limit.bytes), "messages",
                                    (json_int_t)quota.used.messages, "messages_limit",
                                    limit_as_json(quota.limit.messages)),
                          why);
    printf("%-9s %s\n", "mailbox", mailbox);
    print_amount("bytes", quota.used.bytes, quota.limit.bytes);
    print_amount("messages", quota.used.messages, quota.limit.messages);
    return true;
}

const struct command quota_command = {
    "usage: doorstep quota ADDRESS [--recount] [--json]\n\nPrints the usage and the limits of a "
    "recipient's mailbox.\n",
    OPTIONS_QUOTA,
    1,
    run,
};
