/* What can be refused before there is a message. */
#include "lda/delivery/order/order.h"

#include "lda/delivery/execute/store.h"
#include "lda/delivery/plan/run_scripts.h"

enum { SMALLEST_TRACE = 64 };

/* The announced size counts CRs that will not be stored. */
static uint64_t smallest_copy(uint64_t announced)
{
    return announced - announced / 8 + SMALLEST_TRACE;
}

bool delivery_admit(struct delivery *delivery, uint64_t size)
{
    struct outcome full;

    if (!stage_admit(delivery))
        return false;
    if (!delivery->node.keeps_copy)
        return true;
    /* A forward goes even if the copy does not fit. */
    if (settings_send_on(&delivery->recipient.settings))
        return true;
    if (store_has_room(delivery, smallest_copy(size), &full) || full.cause != CAUSE_MAILBOX_FULL)
        return true;
    /* A script may send the message elsewhere, or discard it. */
    if (scripts_would_run(delivery))
        return true;
    /* The mailbox may be full of this very message, from an attempt that was deferred. */
    delivery_find_ledger(delivery);
    if (effects_are_pending(&delivery->ledger))
        return true;
    delivery->outcome = full;
    return false;
}
