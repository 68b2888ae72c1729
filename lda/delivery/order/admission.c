/* What can be refused before there is a message. */
#include "lda/delivery/order/order.h"

#include <sys/stat.h>
#include <unistd.h>

#include "lda/delivery/execute/store.h"
#include "lda/delivery/plan/copies.h"
#include "lda/delivery/user_notice.h"

enum { SMALLEST_TRACE = 64 };

/* The announced size counts CRs that will not be stored. */
static uint64_t smallest_copy(uint64_t announced)
{
    return announced - announced / 8 + SMALLEST_TRACE;
}

/* A notice must not leave files that the user cannot read. */
static bool owns_mailbox(const struct delivery *delivery)
{
    struct stat status;

    return stat(delivery->recipient.mailbox, &status) == 0 && status.st_uid == geteuid();
}

bool delivery_admit_to_entry(struct delivery *delivery, uint64_t size)
{
    struct outcome *why = &delivery->outcome;
    enum permission permission;

    if (!stage_admit(delivery) || !stage_judge_sender(delivery, &permission, why) ||
        !stage_admit_size(delivery, size - size / 8, why))
        return false;
    delivery->plan.is_moderated = permission == MAY_ASK_MODERATORS;
    return true;
}

bool delivery_admit_to_mailbox(struct delivery *delivery, uint64_t size)
{
    struct outcome full;

    if (!delivery->node.keeps_copy || delivery->plan.is_moderated)
        return true;
    /* A forward goes even if the copy does not fit. */
    if (settings_send_on(&delivery->recipient.settings))
        return true;
    if (store_has_room(delivery, smallest_copy(size), &full) || full.cause != CAUSE_MAILBOX_FULL)
        return true;
    if (copies_may_avoid_quota(delivery))
        return true;
    /* The mailbox may be full of this very message, from an attempt that was deferred. */
    delivery_find_ledger(delivery);
    if (effects_are_pending(&delivery->ledger))
        return true;
    delivery->outcome = full;
    if (owns_mailbox(delivery))
        user_notice_full(delivery);
    return false;
}

bool delivery_admit(struct delivery *delivery, uint64_t size)
{
    return delivery_admit_to_entry(delivery, size) && delivery_admit_to_mailbox(delivery, size);
}

/* The MTA would bounce spam. It sends nothing to the senders that it probes an address from. */
bool delivery_withholds_refusal(const struct delivery *delivery)
{
    const char *sender = delivery->envelope.sender;

    if (delivery->config->report.spam != SPAM_DROP || !outcome_is_permanent(&delivery->outcome))
        return false;
    return address_is_valid(sender) &&
           !bytes_have_prefix_nocase(bytes_of(sender), "double-bounce@");
}
