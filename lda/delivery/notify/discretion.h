/*
 * Where mail goes on to is the recipient's secret (RFC 3464 section 4.2): its first sender is shown
 * only the address that they used. Nothing here fails.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* If the envelope sender is the first, of mail that the site has sent on: whom they wrote to. */
const char *discretion_first_address(struct delivery *delivery);

/* Takes the plan's destinations out of the words of a failure. The detail keeps them for the log.
 */
void discretion_hide(struct delivery *delivery, struct outcome *why);
