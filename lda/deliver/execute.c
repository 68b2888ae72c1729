/* The execute stage: carries out the plan. */
#include "lda/deliver/delivery.h"

#include "lda/deliver/trace.h"
#include "lda/maildir/maildir.h"

static bool store(struct delivery *delivery, const struct action *action, struct outcome *why)
{
    struct maildir maildir;
    struct stored stored;
    bool ok =
        maildir_open(&maildir, delivery->arena, delivery->recipient.mailbox, action->folder, why) &&
        maildir_store(&maildir, trace_for_mailbox(delivery), delivery->message, "", &stored, why);

    if (ok)
        log_pair(&delivery->log, "stored", tree_path(&maildir.fresh, stored.name));
    maildir_close(&maildir);
    return ok;
}

bool delivery_execute(struct delivery *delivery)
{
    EACH (action, &delivery->plan)
        if (!store(delivery, action, &delivery->outcome))
            return false;
    outcome_set(&delivery->outcome, "2.0.0", "delivered");
    if (delivery->on_safe != NULL)
        delivery->on_safe();
    return true;
}
