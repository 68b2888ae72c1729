/* Distinguished names (RFC 4514) and LDAP URLs (RFC 4516), through libldap. */
#pragma once

#include "lda/directory/source.h"

/* One spelling, up to letter case, for all the ways to write a DN. NULL if it is not a DN. */
const char *dn_normal(struct arena *arena, const char *dn);

/* The same, or the text itself if it is not a DN. */
const char *dn_key(struct arena *arena, const char *text);

/* For DNs that dn_normal() gave. An entry is in the subtree that it starts. */
bool dn_is_in_scope(const char *dn, const char *base, enum scope scope);

/* Appends the filter that the entry's own name meets: (cn=Ann) for cn=Ann,dc=example. */
void dn_add_name_filter(struct text *filter, const char *dn);

/* False if the URL or its filter is malformed. A URL without a base leaves search->base alone. */
bool url_read(struct arena *arena, const char *url, struct source_search *search);
