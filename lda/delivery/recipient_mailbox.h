/*
 * The mailboxes that a recipient's mail may go to, from the entry and the site's templates.
 * An entry that a template cannot be filled from is a deferral. Nothing on the disk is looked at.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/maildir/mailbox.h"

/* *mailbox has the naming even after a failure, though then perhaps no path. */
bool recipient_mailbox(const struct delivery *delivery, const struct mailbox **mailbox,
                       struct outcome *why);

/* The namespace has to have a path. */
bool recipient_public_mailbox(const struct delivery *delivery, const struct public_space *space,
                              const struct mailbox **mailbox, struct outcome *why);
