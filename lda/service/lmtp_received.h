/*
 * The Received field of an LMTP transaction (RFC 5321 section 4.4). It names no recipient, so that
 * all can share one file. It travels beside the message, where neither the hop count nor a digest
 * meets it. Nothing fails.
 */
#pragma once

#include "lda/service/session.h"

/* The from clause for this session's client. A name that is no host's becomes "unknown". */
const char *lmtp_received_from(struct arena *arena, const struct session *session,
                               struct bytes lhlo_name);

const char *lmtp_received(struct arena *arena, const struct session *session, const char *from);
