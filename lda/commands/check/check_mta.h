/*
 * Checks that the MTA's settings agree with Doorstep's, and that outbound.smtp answers. The MTA is
 * the one that outbound.sendmail belongs to. One whose settings cannot be found is passed over.
 */
#pragma once

#include "lda/commands/check/findings.h"

void check_mta(struct check *check);
