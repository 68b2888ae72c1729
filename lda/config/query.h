/*
 * The keys that say how to search: LDAP filters, directory.query and site.alias_domains.
 * A complaint says what to write instead.
 */
#pragma once

#include "lda/config/value.h"

/* The slot is a "const char *": one filter, in parentheses. */
value_parser value_ldap_filter;

/* The same, if it can be evaluated without a server. */
value_parser value_condition;

/* One filter with {address}, {local} and {domain}. */
value_parser value_query;

/* The slot is a "struct equations": ALIAS=DOMAIN, without an '@'. */
value_parser value_alias_domains;
