/* What "doorstep sieve test" prints: a script's result as a list of actions. */
#pragma once

#include "lda/commands/json.h"
#include "lda/sieve/sieve.h"

/* An array of objects with "action", "flags", "argument" and, where there are more, "arguments". */
json_t *sieve_listing_of(const struct sieve_result *result);

/* One line for each, much as in a script. */
void sieve_listing_print(const json_t *actions);
