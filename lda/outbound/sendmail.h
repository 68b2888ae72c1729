/*
 * The sendmail way of submit.h: "PROGRAM -i -f SENDER -- RECIPIENT...". The program reads a
 * finished file, so no crash of ours can make it submit half a message. Every failure is a
 * deferral.
 */
#pragma once

#include "lda/outbound/submit.h"

bool sendmail_submit(struct arena *arena, const struct config *config,
                     struct submission *submission, struct outcome *why);

/* Whether the program could be run. */
bool sendmail_check(const struct config *config, struct outcome *why);

/* The environment for the MTA's programs. */
struct strings sendmail_environment(struct arena *arena);
