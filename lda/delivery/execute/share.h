/*
 * directory.shared_address = all: each entry that has the address gets a delivery of its own, from
 * resolve to notify. If any of them is deferred, so is the whole, and the retry serves only those
 * that are left. Otherwise the whole fails if any was refused.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* The execute stage of a recipient that has sharers. The one DSN is left to its notify stage. */
bool share_execute(struct delivery *delivery);
