/*
 * Runs the site's Sieve scripts and the recipient's. Each runs only if those before it kept the
 * message, and adds to plan.script. A broken one counts as "keep", so only a passing fault fails.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* Those of sieve.before. */
bool scripts_run_first(struct delivery *delivery, struct outcome *why);

/* The recipient's own, and those of sieve.after. */
bool scripts_run_rest(struct delivery *delivery, struct outcome *why);

/*
 * What the scripts could do with some message: the site's first, and the others if the entry keeps
 * copies. One that cannot be read could do anything.
 */
struct sieve_prospect scripts_foresee(struct delivery *delivery);

/*
 * The copies to store, in the order in which the scripts asked for them. If "keeps" is set, one of
 * them is the keep, whose folder is NULL. Each has its message.
 */
struct sieve_filings scripts_copies(const struct delivery *delivery, bool keeps);

/* The message for an address of plan.script.redirects. */
struct message *scripts_redirected(const struct delivery *delivery, const char *address);
