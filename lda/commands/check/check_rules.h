/* For "check --entries": what an entry asks for and does not get. Each is a finding. */
#pragma once

#include "lda/commands/check/findings.h"
#include "lda/delivery/delivery.h"

/* The configuration, with a wish for the attributes by which other products restrict senders. */
const struct config *check_rules_config(struct check *check);

/* The delivery has its recipient, its node and a directory. */
void check_rules(struct check *check, struct delivery *delivery);
