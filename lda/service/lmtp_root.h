/*
 * Keeps LMTP away from a worker that is root. A child without rights gets the connection, and the
 * worker keeps the recipients, so the child cannot choose whose rights a delivery has. If either
 * ends, so does the connection, and the MTA tries again.
 */
#pragma once

#include "lda/service/lmtp_recipients.h"

/* Runs "converse" in that child. "root" leads back to the worker. */
void lmtp_root_serve(struct session *session,
                     void (*converse)(struct session *session, struct stream *root));

/* lmtp_recipients_obey(), for the child. */
bool lmtp_root_ask(struct stream *root, struct session *session, const struct packet *packet,
                   size_t *accepted);
