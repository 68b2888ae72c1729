/*
 * Sends the recipient's automatic reply. The reason for none is a word in the log, and never a
 * failure of the delivery.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* A script's vacation, or else the entry's reply text. */
struct answer auto_reply_send(struct delivery *delivery);
