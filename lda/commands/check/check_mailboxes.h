/*
 * Looks at the mailbox that an entry has on the disk, for signs that its reader finds mail
 * elsewhere than Doorstep would put it. It changes nothing, and passes over what it cannot read.
 */
#pragma once

#include "lda/commands/check/case_twins.h"
#include "lda/commands/check/findings.h"
#include "lda/delivery/delivery.h"

/* The recipient has to have a mailbox's path. "twins" lasts for the whole check. */
void check_existing_mailbox(struct check *check, const struct delivery *delivery,
                            struct case_twins *twins);
