/* Evaluates LDAP filters (RFC 4515) where no server does. Every match ignores ASCII letter case. */
#pragma once

#include "lda/config/entry.h"

/* Knows &, |, !, equality, presence and substrings. Anything else is a failure. */
bool filter_matches(const char *filter, const struct entry *entry, bool *matches,
                    struct outcome *why);
