/*
 * Tells the user about their Sieve script, in doorstep-sieve.log in the mailbox: its error, what a
 * pipe's program refused, and its debug_log lines. A failure to write that is only logged.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* The file is replaced whenever there is something to tell. */
void script_error_record(struct delivery *delivery);
