/*
 * A search by PCRE2, on characters and not bytes, as Dovecot makes it: a match is never empty.
 * PCRE2 limits the steps from each starting point and not their sum, so a long text needs the child
 * of bounded_regex.h. A bad expression, or a limit, is REG_BADPAT with PCRE2's own words.
 */
#pragma once

#include "lda/system/regex_child.h"

regex_engine regex_run_pcre;
