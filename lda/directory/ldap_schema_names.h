/*
 * The names of the attribute types in a server's schema (RFC 4512 section 4.4). A server answers
 * with a type's first name, whichever was asked for. A hidden schema has no types, and is no
 * failure.
 */
#pragma once

#include "lda/directory/ldap_session.h"

/* Adds each name and OID as "left", with the type's first name as "right". */
bool schema_read_names(const struct ldap_session *session, struct arena *arena,
                       struct equations *names, struct outcome *why);

/* The first name of an attribute, without options such as ";lang-de". NULL if it is not known. */
const char *schema_first_name(const struct equations *names, const char *attribute);
