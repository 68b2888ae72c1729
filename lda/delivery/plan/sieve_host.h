/* A delivery's answers to the questions of the Sieve engine. */
#pragma once

#include "lda/delivery/delivery.h"

/* For a spooled message. Its context is the delivery. */
struct sieve_host sieve_host_of(struct delivery *delivery);

/* Records what "duplicate" has seen, once the message is safe. */
void sieve_host_record_marks(struct delivery *delivery);
