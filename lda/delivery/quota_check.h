/*
 * Whether a recipient's quota has room for a copy.
 * A full mailbox is 5.2.2 or 4.2.2, as mailbox.full says. Any other failure is a deferral.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/maildir/quota.h"

/* Measures the open quota, and checks that a copy of this size fits into the folder. */
bool quota_check(const struct delivery *delivery, struct quota *quota, const struct folder *folder,
                 uint64_t size, struct outcome *why);

/* The same from outside the mailbox. It needs only to read there. */
bool quota_check_by_looking(const struct delivery *delivery, const struct folder *folder,
                            uint64_t size, struct outcome *why);
