/*
 * The SMTP parameters of RFC 3461: ORCPT, NOTIFY, RET and ENVID. They are optional, and the MTA has
 * already accepted the message with them. So one that cannot be used is dropped, and nothing fails.
 */
#pragma once

#include "lda/receive/envelope.h"

/*
 * Adds to envelope->flaws for each that is dropped. An empty flag counts as none, since that is
 * what an MTA's unset macro expands to.
 */
void dsn_parameters_read(struct envelope *envelope, struct arena *arena,
                         const struct envelope_claims *claims);

/* The value of a NOTIFY parameter. */
const char *notify_text(struct arena *arena, unsigned notify);
