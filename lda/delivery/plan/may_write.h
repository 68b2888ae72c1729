/* What the plan stage needs of an entry's rules besides stage_judge_sender(). It may defer. */
#pragma once

#include "lda/delivery/delivery.h"

/* Sets delivery->standing. The sender may be "". */
bool may_write_ask(struct delivery *delivery, const char *sender, struct outcome *why);

/* Says in *why what a sender who may not write reads. Always false. */
bool may_write_refuse(const struct delivery *delivery, struct outcome *why);
