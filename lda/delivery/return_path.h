/*
 * The envelope sender of mail that is sent on, and the way back for its bounces. An SRS secret that
 * cannot be read is a deferral.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* As outbound.forward_sender says. The null sender stays null. */
bool return_path_for_forward(struct delivery *delivery, const char **sender, struct outcome *why);

/* If the recipient is one of our own SRS addresses, *target is who it stands for. Else NULL. */
bool return_path_reverse(struct delivery *delivery, const char **target, struct outcome *why);

/* Whether a bounce to this return path would reach the sender of the message. */
bool return_path_leads_to_sender(const struct delivery *delivery, const char *path);
