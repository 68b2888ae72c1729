/*
 * Asks Postfix, Exim or OpenSMTPD for its settings, for check and import. It changes nothing, and
 * fails if the MTA's program or file gives no answer.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* Runs a program with these arguments, and gives the lines that it prints. */
bool mta_run(struct arena *arena, const char *program, const char *arguments, int64_t timeout_ms,
             struct strings *lines, struct outcome *why);

/* The value of the first line "NAME = VALUE", or "". */
const char *mta_setting(struct arena *arena, const struct strings *lines, const char *name);

/* Beside sendmail, or else on the PATH. NULL if there is none. */
const char *mta_find_postconf(struct arena *arena, const char *sendmail);

/* Without comments and indentation, and with continued lines joined. */
bool mta_read_smtpd_conf(struct arena *arena, struct strings *statements, struct outcome *why);
