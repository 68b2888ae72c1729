/* PCRE2: the other dialect of regular expressions. */
#pragma once

#include "lda/modules/loader.h"
#include "lda/system/regex_pcre.h"

struct pcre_module {
    LIKE(regex_run_pcre) run;
};

bool module_pcre(const struct pcre_module **module, struct outcome *why);
