/* PCRE2 and GMime: the Sieve engine. */
#pragma once

#include "lda/modules/loader.h"
#include "lda/sieve/extensions/language.h"

struct sieve_module {
    LIKE(sieve_compile) compile;
    LIKE(sieve_run) run;
};

bool module_sieve(const struct sieve_module **module, struct outcome *why);
