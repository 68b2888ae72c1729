#include "lda/deliver/store.h"

#include "lda/deliver/trace.h"
#include "lda/maildir/keywords.h"
#include "lda/maildir/maildir.h"

static bool write_copy(struct delivery *delivery, const struct maildir *maildir,
                       struct action *action, struct outcome *why)
{
    char flags[2] = "";
    struct stored stored;

    if (delivery->plan.mdn_refusal == NULL &&
        !keyword_letter(&maildir->root, "$MDNSent", &flags[0], why))
        log_warning(&delivery->log, "%s", why->text);
    if (!maildir_store(maildir, trace_for_mailbox(delivery), delivery->message, flags, &stored,
                       why))
        return false;
    action->stored = stored.name;
    log_pair(&delivery->log, "stored", tree_path(&maildir->fresh, stored.name));
    return true;
}

bool store_copy(struct delivery *delivery, struct action *action, struct outcome *why)
{
    struct maildir maildir;
    bool ok =
        maildir_open(&maildir, delivery->arena, delivery->recipient.mailbox, action->folder, why) &&
        write_copy(delivery, &maildir, action, why);

    maildir_close(&maildir);
    return ok;
}

void store_unmark(struct delivery *delivery, const struct action *action)
{
    struct maildir maildir;
    struct outcome why;

    if (!maildir_open(&maildir, delivery->arena, delivery->recipient.mailbox, action->folder,
                      &why) ||
        !maildir_clear_flags(&maildir, action->stored, &why))
        log_warning(&delivery->log, "%s", why.text);
    maildir_close(&maildir);
}
