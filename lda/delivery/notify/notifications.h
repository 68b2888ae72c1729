/*
 * Sends the notifications that Sieve scripts asked for (RFC 5436), under the guards of replies:
 * none for automatic mail, one for each message, and within the hourly limit. A failure is only
 * logged.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* For a delivery that has succeeded, or that a script has rejected. */
void sieve_notifications_send(struct delivery *delivery);
