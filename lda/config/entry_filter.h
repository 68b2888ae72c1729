/*
 * LDAP filters (RFC 4515) where no server evaluates them: in an LDIF file, and in [conditions].
 * Every match ignores ASCII letter case. A filter that cannot be evaluated is a failure.
 */
#pragma once

#include "lda/config/entry.h"
#include "lda/config/value.h"

/* Knows &, |, !, equality, presence, substrings, >=, <= and Active Directory's bit tests. */
bool filter_matches(const char *filter, const struct entry *entry, bool *matches,
                    struct outcome *why);

/* Whether it is one whole filter, even if only a server could evaluate it. */
bool filter_is_well_formed(const char *filter);

/* Each attribute that the filter tests, with the value that it is compared to. */
struct equations filter_items(struct arena *arena, const char *filter);

/* Appends a value so that it stays a value, whatever it holds. */
void filter_add_escaped(struct text *filter, const char *value);
