/* The actions that send a message on. */
#pragma once

#include "lda/delivery/delivery.h"

bool send_onward(struct delivery *delivery, const struct action *action, struct outcome *why);
