/*
 * Who first gave the message to the site, whatever its return path has become. Where the envelope
 * will not say so, Doorstep's Received field has a second comment:
 *
 *     (sender SEAL login|unknown ADDRESS...)
 *
 * The seal is a digest of the rest and of the content. Such a comment is believed only if the seal
 * fits and the message has not left the site. Otherwise it can only add to those who must be
 * allowed. Only reading the message can fail.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* Fills in delivery->first_sender, unless that has been done. */
bool first_sender_find(struct delivery *delivery, struct outcome *why);

/* The comment for a message that goes out from this return path, on lines of its own; or "". */
bool first_sender_comment(struct delivery *delivery, struct message *message,
                          const char *return_path, const char **comment, struct outcome *why);
