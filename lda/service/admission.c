#include "lda/service/admission.h"

#include <string.h>

#include "lda/delivery/execute/store.h"
#include "lda/delivery/plan/route.h"
#include "lda/delivery/plan/run_scripts.h"
#include "lda/state/progress.h"

enum { SMALLEST_TRACE = 64 };

/* The announced size counts CRs that will not be stored. */
static uint64_t smallest_copy(uint64_t announced)
{
    return announced - announced / 8 + SMALLEST_TRACE;
}

static bool is_full(const struct delivery *delivery, uint64_t size, struct outcome *why)
{
    if (store_has_room(delivery, smallest_copy(size), why))
        return false;
    return strcmp(why->status, "4.2.2") == 0 || strcmp(why->status, "5.2.2") == 0;
}

bool admission_check(struct delivery *delivery, uint64_t size)
{
    struct outcome full;

    if (!delivery_admit(delivery))
        return false;
    if (!route_is_local(delivery) || !route_keeps_copy(delivery))
        return true;
    /* A forward goes even if the copy does not fit. */
    if (settings_send_on(&delivery->recipient.settings))
        return true;
    if (!is_full(delivery, size, &full))
        return true;
    /* A script may send the message elsewhere, or discard it. */
    if (scripts_would_run(delivery))
        return true;
    /* The mailbox may be full of this very message, from an attempt that was deferred. */
    if (progress_is_pending(&delivery->history))
        return true;
    delivery->outcome = full;
    return false;
}
