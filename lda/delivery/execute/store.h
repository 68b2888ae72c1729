/*
 * The action that stores a copy in the recipient's mailbox, and the check of the quota.
 * A full mailbox is 5.2.2 or 4.2.2, as mailbox.full says. Any other failure is a deferral.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/maildir/quota.h"

/*
 * Marks the copy $MDNSent (RFC 3503) if an MDN is planned, so that no mail client sends another.
 * A dry run fails as the real one would for permissions or the quota.
 */
bool store_copy(struct delivery *delivery, const struct action *action, struct step *step,
                struct outcome *why);

/* Whether the quota has room for a message of this size. */
bool store_has_room(const struct delivery *delivery, uint64_t size, struct outcome *why);

/* The recipient's limits, with nothing used. */
struct quota store_quota(const struct delivery *delivery);
bool store_has_quota(const struct delivery *delivery);
