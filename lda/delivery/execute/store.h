/*
 * The action that stores a copy in a folder. It fails as quota_check.h says, and with a deferral
 * if the copy cannot be written. A flag, a subscription or a warning that fails is only logged.
 */
#pragma once

#include "lda/delivery/delivery.h"

/*
 * Marks the copy $MDNSent (RFC 3503) if an MDN is planned, so that no mail client sends another.
 * It is confirmed with a note of that letter and its file's name, or else with an empty one.
 * A copy that another delivery stored just before it crashed is not stored again.
 * A dry run fails as the real one would for permissions or the quota.
 */
bool store_copy(struct delivery *delivery, const struct action *action, struct step *step,
                struct outcome *why);

/*
 * Whether the inbox has room for a message of this size. It needs no right to write, and counts a
 * full mailbox again only where that has changed since this process last asked.
 */
bool store_has_room(const struct delivery *delivery, uint64_t size, struct outcome *why);

bool store_has_quota(const struct delivery *delivery);
