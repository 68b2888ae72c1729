/*
 * One connection to one LDAP server: connect, protect, bind. No call outlasts its deadline.
 * Every failure is a deferral.
 */
#pragma once

#include <ldap.h>

#include "lda/config/config.h"
#include "lda/system/deadline.h"

struct ldap_session {
    LDAP *handle; /* NULL when closed */
    int fd;
};

/* After a failure the session is closed. The text leaves it to the caller to name the server. */
bool ldap_session_open(struct ldap_session *session, struct arena *arena,
                       const struct config *config, const char *uri, struct deadline deadline,
                       struct outcome *why);
void ldap_session_close(struct ldap_session *session);

/* Turns a result code into a deferral, in the server's words if it gave any. Always false. */
bool ldap_session_fail(const struct ldap_session *session, int code, const char *doing,
                       struct outcome *why);

/* Ends a deadline_guard(), and names the timeout as the cause if that is what it was. */
bool ldap_session_release(bool ok, struct outcome *why);
