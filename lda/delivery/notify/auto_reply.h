/* The recipient's automatic reply. */
#pragma once

#include "lda/delivery/delivery.h"

/* A script's vacation, or else the entry's reply text. */
struct answer auto_reply_send(struct delivery *delivery);
