/*
 * The mailto: URIs of notifications (RFC 6068, RFC 5436), and the result's list of notifications.
 * A bad URI is the script's error. A field that a URI must not set is passed over.
 */
#pragma once

#include "lda/sieve/run.h"

/* Fills in the recipients, the subject, the body and the further fields. */
bool mailto_read(struct arena *arena, struct bytes uri, struct notification *notification,
                 struct outcome *why);

/* Adds a notification to the result, for those of its recipients that have none yet. */
bool mailto_add(struct run *run, const struct node *node, struct notification notification);
