/*
 * The SMTP way of submit.h. One recipient's refusal for good never holds back the others.
 * If the connection breaks after the data and before its reply, the retry may deliver it twice.
 */
#pragma once

#include "lda/outbound/submit.h"

bool submit_smtp(struct arena *arena, const struct config *config, struct submission *submission,
                 struct outcome *why);

/* Only greets the MTA, and finds out whether it offers DSN. */
bool submit_smtp_probe(struct arena *arena, const struct config *config, bool *takes_dsn,
                       struct outcome *why);
