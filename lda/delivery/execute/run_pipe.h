/*
 * Hands the message to a program, for Sieve's pipe. A permanent failure means that the program did
 * not take the message, which is then kept and not bounced.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* A dry run runs nothing. */
bool run_pipe(struct delivery *delivery, const struct sieve_call *call, struct outcome *why);
