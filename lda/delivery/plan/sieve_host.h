/*
 * A delivery's answers to the questions of the Sieve engine: its envelope, folders, records and
 * programs. What cannot be looked at is a deferral.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* Its context is the delivery. */
struct sieve_host sieve_host_of(struct delivery *delivery);

/* The same without a message or an envelope, for sieve_verify(). */
struct sieve_host sieve_host_for_checks(struct delivery *delivery);
