/* The action that stores a copy in the recipient's mailbox. */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/maildir/quota.h"

/* Marks the copy $MDNSent (RFC 3503) if an MDN is planned, so that no mail client sends another. */
bool store_copy(struct delivery *delivery, struct action *action, struct outcome *why);

/* Takes that mark back, unless a reader has already moved the file. */
void store_unmark(struct delivery *delivery, const struct action *action);

/* Whether the quota has room for a message of this size. */
bool store_has_room(const struct delivery *delivery, uint64_t size, struct outcome *why);

/* Fails as store_copy() would for permissions or the quota, and changes nothing. */
bool store_foresee(struct delivery *delivery, struct action *action, struct outcome *why);

/* The recipient's limits, with nothing used. */
struct quota store_quota(const struct delivery *delivery);
bool store_has_quota(const struct delivery *delivery);
