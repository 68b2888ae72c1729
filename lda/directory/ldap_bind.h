/*
 * Says who Doorstep is to an LDAP server: by a password, a Kerberos keytab, a client certificate
 * or the Unix user. Every failure is a deferral, and never leads to an anonymous search.
 */
#pragma once

#include "lda/directory/ldap_session.h"

enum bind_method { BIND_NONE, BIND_PASSWORD, BIND_KERBEROS, BIND_CERTIFICATE, BIND_UNIX_USER };

enum bind_method bind_method_for(const struct config *config, const char *uri);

bool bind_session(const struct ldap_session *session, struct arena *arena,
                  const struct config *config, const char *uri, struct outcome *why);
