#include "lda/delivery/quota_check.h"

#include <errno.h>

#include "lda/delivery/recipient_mailbox.h"

static bool applies_to(const struct quota *quota, const struct folder *folder)
{
    if (!quota_has_limit(quota) || folder->mailbox->is_public)
        return false;
    return folder->is_senders_choice || !quota_ignores(quota->rules, folder);
}

bool quota_check(const struct delivery *delivery, struct quota *quota, const struct folder *folder,
                 uint64_t size, struct outcome *why)
{
    struct usage more = {size, 1}, ignored = {0};
    uint64_t extra = 0;

    if (!applies_to(quota, folder))
        return true;
    /* A sender who picks the folder gets no more room for it, and pays for what it holds. */
    if (!folder->is_senders_choice)
        extra = quota_extra_for(quota, folder->directory);
    if (!quota_count_ignored(quota, folder->directory, &ignored, why))
        return false;
    more = usage_sum(more, ignored);
    if (!quota_estimate(quota, why))
        return false;

    bool is_close = !quota_has_room(quota, more, extra) || quota_level_crossed(quota, more) > 0;
    if (is_close && !quota->is_exact && !quota_count(quota, why))
        return false;
    if (quota_has_room(quota, more, extra))
        return true;
    /* That is not the sender's business. The next plan has the copy in the recipient's inbox. */
    if (folder->mailbox->owner != NULL) {
        outcome_set(why, "4.2.2", "the mailbox of a shared folder's owner is full");
        why->error = EDQUOT;
        return false;
    }

    const char *status = delivery->config->mailbox.full == FULL_DEFER ? "4.2.2" : "5.2.2";
    return FAIL(why, status, "the recipient's mailbox is full");
}

bool quota_check_by_looking(const struct delivery *delivery, const struct folder *folder,
                            uint64_t size, struct outcome *why)
{
    struct quota quota = quota_of_recipient(delivery, folder->mailbox);
    struct tree top;

    if (!applies_to(&quota, folder))
        return true;
    if (!mailbox_open(&top, folder->mailbox, TREE_EXISTING, why) && why->error != ENOENT)
        return false;

    bool ok = quota_open(&quota, &top, QUOTA_LOOK, why) &&
              quota_check(delivery, &quota, folder, size, why);
    quota_close(&quota);
    tree_close(&top);
    return ok;
}
