/*
 * One search operation in an open session. Only "success" completes it; anything else is a
 * deferral. References, which Active Directory adds, are passed over.
 */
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
    bool may_be_absent;  /* nor is a base that this server lacks */
    int page_size;       /* or 0 for all at once */
    struct bytes cookie; /* where the next page starts; empty before the first and after the last */
    int code;            /* the server's result */
};

/* An attribute that comes in ranges is read to its end, with further searches. */
bool ldap_search_run(const struct ldap_session *session, struct arena *arena,
                     struct ldap_search *search, struct entries *entries, struct outcome *why);
