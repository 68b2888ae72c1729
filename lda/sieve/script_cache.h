/*
 * Keeps the site's scripts compiled for as long as the process lives, so that the service compiles
 * each once for each change. A script is known by its name and its whole text, errors included.
 */
#pragma once

#include "lda/sieve/syntax.h"

/* script_compile(). A user's script is not kept, and belongs to the arena. */
bool script_cache_compile(struct arena *arena, const struct language *language,
                          struct sieve_source source, const struct script **script,
                          struct outcome *why);

/* Frees the scripts that have been replaced. No script may be running. */
void script_cache_tidy(void);
