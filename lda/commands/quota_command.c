/* doorstep quota: what a recipient's mailbox holds, and what it may. */
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "lda/commands/command.h"
#include "lda/commands/json.h"
#include "lda/delivery/recipient_mailbox.h"
#include "lda/system/identity.h"

/* Where the entry gave root nobody to become, what it saves still has to be the mailbox owner's. */
static bool become_owner(const char *mailbox, struct outcome *why)
{
    enum { NO_GROUP = 65534 };
    struct stat owner;

    if (geteuid() != 0 || mailbox == NULL || stat(mailbox, &owner) != 0 || owner.st_uid == 0)
        return true;
    return identity_become(
        (struct identity){owner.st_uid, owner.st_gid != 0 ? owner.st_gid : NO_GROUP}, why);
}

static bool find_mailbox(struct agent *agent, const struct mailbox **mailbox, struct outcome *why)
{
    struct envelope_claims claims = {.destination = agent->options.operands.items[0]};
    struct delivery *delivery = &agent->delivery;

    if (!agent_configure(agent, why) ||
        !envelope_build(&delivery->envelope, &agent->arena, &claims, NULL, why))
        return false;
    if (!delivery_resolve(delivery)) {
        *why = delivery->outcome;
        return false;
    }
    if (!delivery->node.is_local)
        return FAIL_SETTING(why, "the recipient's mailbox is not on this host");
    return become_owner(delivery->recipient.mailbox, why) &&
           recipient_mailbox(delivery, mailbox, why);
}

static bool read_usage(struct quota *quota, bool recounts, struct outcome *why)
{
    if (recounts)
        return quota_count(quota, why);
    return quota_estimate(quota, why);
}

static bool measure(struct quota *quota, bool recounts, struct outcome *why)
{
    struct tree top;

    if (!mailbox_open(&top, quota->mailbox, TREE_EXISTING, why))
        return why->error == ENOENT;

    bool ok = quota_open(quota, &top, QUOTA_UPDATE, why) && read_usage(quota, recounts, why);
    quota_close(quota);
    tree_close(&top);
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
    const struct mailbox *mailbox;

    if (!find_mailbox(agent, &mailbox, why))
        return false;

    struct quota quota = quota_of_recipient(&agent->delivery, mailbox);
    if (!measure(&quota, agent->options.recount, why))
        return false;
    if (agent->options.json)
        return json_print(json_pack("{s:o, s:I, s:o, s:I, s:o}", "mailbox",
                                    json_line(mailbox->path), "bytes", (json_int_t)quota.used.bytes,
                                    "bytes_limit", limit_as_json(quota.limit.bytes), "messages",
                                    (json_int_t)quota.used.messages, "messages_limit",
                                    limit_as_json(quota.limit.messages)),
                          why);
    printf("%-9s %s\n", "mailbox", mailbox->path);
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
