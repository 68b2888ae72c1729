/*
 * Compiles a script in the whole language: the core with every extension. An error reads
 * "NAME:LINE:COLUMN: error: ...", and is 4.3.5 unless the fault is not the script's.
 */
#pragma once

#include "lda/sieve/sieve.h"

/* The names of all extensions. */
struct strings sieve_capabilities(struct arena *arena);

/* A user's script belongs to the arena. One of the site's lasts at least until the next call. */
bool sieve_compile(struct arena *arena, const struct config *config, struct sieve_source source,
                   const struct script **script, struct outcome *why);
