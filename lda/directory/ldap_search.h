/* One search in an open session. */
#pragma once

#include "lda/config/entry.h"
#include "lda/directory/ldap_session.h"

struct ldap_search {
    const char *base;
    int scope;
    const char *filter;
    const struct strings *attributes;
    int limit;           /* of entries, or 0 */
    bool wants_sample;   /* reaching the limit is no failure */
    int page_size;       /* or 0 for all at once */
    struct bytes cookie; /* where the next page starts; empty before the first and after the last */
};

/* Only "success" completes a search. References, which Active Directory adds, are passed over. */
bool ldap_search_run(const struct ldap_session *session, struct arena *arena,
                     struct ldap_search *search, struct entries *entries, struct outcome *why);
