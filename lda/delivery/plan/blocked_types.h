/* Looks in the message for the recipient's blocked_types. If it cannot look, it defers. */
#pragma once

#include "lda/delivery/delivery.h"

/* 5.7.1 for a message that has such a part, or that is too large or too deep to tell. */
bool blocked_types_check(struct delivery *delivery, struct outcome *why);
