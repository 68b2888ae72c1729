/*
 * The end of the plan stage: holds the plan against what other copies of the message have done. A
 * history that cannot be used costs a second copy. It fails with 5.4.6 for a message that has gone
 * round and reached nobody, and otherwise only with a deferral.
 */
#pragma once

#include "lda/delivery/delivery.h"

bool other_copies_consider(struct delivery *delivery, struct outcome *why);

/*
 * For the refusal of the sender that *why holds. True if the MTA is not to report it: another copy
 * has been refused already, or the return path is not the first sender's.
 */
bool other_copies_refuse(struct delivery *delivery, struct outcome *why);
