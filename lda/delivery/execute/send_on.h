/*
 * The actions that send a message on: to the MTA, to another mail host or to a news server.
 * Only the other server's own refusal is a permanent failure.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* Confirms each recipient that the next hop takes. A dry run talks to no server. */
bool send_on(struct delivery *delivery, const struct action *action, struct step *step,
             struct outcome *why);
