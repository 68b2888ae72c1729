/* Tells the recipient of an error in a Sieve script. A failure to do so is only logged. */
#pragma once

#include "lda/delivery/delivery.h"

/* Writes the plan's script error, if it has one, to doorstep-sieve.log in the mailbox. */
void script_error_record(struct delivery *delivery);
