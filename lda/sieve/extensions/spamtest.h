/* What other extensions need to know of "spamtest" and "virustest". It cannot fail. */
#pragma once

#include "lda/sieve/run.h"

/*
 * Whether the running script is a user's, and the field holds a verdict that the next host may
 * trust: a scanner's, or one on who the sender is.
 */
bool verdict_is_out_of_reach(const struct run *run, const char *field);
