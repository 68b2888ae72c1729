/* A look at a mailbox's quota that no hung file system can hold up. In doubt, there is room. */
#pragma once

#include "lda/delivery/delivery.h"

enum { GLANCE_MS = 2000 };

/* delivery_admit_to_mailbox(), in a child that has the recipient's rights. */
bool glance_admits(struct delivery *delivery, uint64_t size);
