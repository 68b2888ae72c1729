/* The recipient's automatic reply. */
#pragma once

#include "lda/delivery/delivery.h"

/* A script's vacation, or else the entry's reply text. Returns a word for the log, as answer()
 * does. */
const char *auto_reply_send(struct delivery *delivery);
