/* The recipient's blocked_types. */
#pragma once

#include "lda/deliver/delivery.h"

/* 5.7.1 for a message that has such a part, or that is too large or too deep to tell. */
bool screen_content(struct delivery *delivery, struct outcome *why);
