/*
 * The mailboxes that a recipient's mail may go to, from the entry and the site's templates.
 * An entry that a template cannot be filled from is a deferral. Nothing on the disk is looked at.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/maildir/mailbox.h"
#include "lda/maildir/quota.h"

/* Who may own a path of the recipient's, whose start "directory" is theirs alone. */
const struct owners *recipient_owners(const struct delivery *delivery, const char *directory);

/* Of a path that a template gave, the part up to the template's fixed end, or up to "/Maildir". */
const char *recipient_own_directory(const struct delivery *delivery, const char *pattern,
                                    const char *path);

/* Who may own the recipient's own mailbox, or NULL if there is none. */
const struct owners *recipient_mailbox_owners(const struct delivery *delivery);

/* *mailbox has the naming even after a failure, though then perhaps no path. */
bool recipient_mailbox(const struct delivery *delivery, const struct mailbox **mailbox,
                       struct outcome *why);

/* The namespace has to have a path. With "by_acl", ACLs decide who may store there. */
bool recipient_public_mailbox(const struct delivery *delivery, const struct public_space *space,
                              bool by_acl, const struct mailbox **mailbox, struct outcome *why);

/* The recipient's limits, or those of a shared mailbox's owner, with nothing used yet. */
struct quota quota_of_recipient(const struct delivery *delivery, const struct mailbox *mailbox);
