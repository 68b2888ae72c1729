/*
 * The arguments of MAIL and RCPT: a path and parameters (RFC 5321 section 4.1.2). Only the client's
 * own mistakes fail here. The values of DSN parameters are the sender's, and go on unjudged.
 */
#pragma once

#include "lda/receive/envelope.h"

struct lmtp_arguments {
    struct envelope_claims claims;
    uint64_t size; /* as announced, or 0 */
};

/* Each adds to *arguments. A failure is a 5.5.x or 5.1.x. */
bool lmtp_read_mail(struct arena *arena, struct bytes line, struct lmtp_arguments *arguments,
                    struct outcome *why);
bool lmtp_read_rcpt(struct arena *arena, struct bytes line, struct lmtp_arguments *arguments,
                    struct outcome *why);
