/* The SMTP parameters of RFC 3461: ORCPT, NOTIFY, RET and ENVID. */
#pragma once

#include "lda/receive/envelope.h"

/* An empty value counts as none, since that is what an MTA's unset macro expands to. */
bool dsn_parameters_read(struct envelope *envelope, struct arena *arena,
                         const struct envelope_claims *claims, struct outcome *why);

/* The value of a NOTIFY parameter. */
const char *notify_text(struct arena *arena, unsigned notify);
