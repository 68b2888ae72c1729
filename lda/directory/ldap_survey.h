/* What "doorstep check" asks of an LDAP server, beyond what a delivery does. */
#pragma once

#include "lda/directory/directory.h"
#include "lda/directory/ldap_session.h"

/* Whether there is any recipient with an address. */
bool ldap_survey_any(const struct ldap_session *session, struct arena *arena,
                     const struct config *config, bool *found, struct outcome *why);

/* Every name and number of the attribute types in the server's schema. */
bool ldap_survey_schema(const struct ldap_session *session, struct arena *arena,
                        const struct config *config, struct strings *known, struct outcome *why);

/* Visits every recipient of the first server that takes a session, a page (RFC 2696) at a time. */
bool ldap_survey_walk(struct arena *arena, const struct config *config, entry_visitor *visit,
                      void *context, struct outcome *why);
