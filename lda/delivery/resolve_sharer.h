/*
 * The resolve stage for one of several entries that share an address. It fails as
 * delivery_resolve() does, and like that it gives up root.
 */
#pragma once

#include "lda/delivery/delivery.h"

bool delivery_resolve_sharer(struct delivery *delivery, const struct entry *entry);
