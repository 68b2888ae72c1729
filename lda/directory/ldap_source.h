/*
 * One LDAP server as a source of entries. Long lists are asked for in batches, and long answers
 * read in pages (RFC 2696). After a failure the connection is of no further use.
 */
#pragma once

#include "lda/directory/ldap_session.h"
#include "lda/directory/source.h"

enum dn_method { DN_METHOD_UNKNOWN, DN_METHOD_ENTRYDN, DN_METHOD_NAME };

struct ldap_source {
    struct source interface;
    struct ldap_session session;
    struct deadline deadline; /* for all searches; the owner may move it */
    bool renews_deadline;     /* each search has directory.timeout instead */

    /* What has been learnt of the server. */
    int page_size;
    size_t batch_size;
    bool hit_size_limit; /* in the last search */
    enum dn_method dn_method;
    bool has_read_schema;
    struct equations aliases; /* wanted attributes, and the names that the server gives them */
    struct arena arena;
};

/* It is closed after a failure, and may be closed again. */
bool ldap_source_open(struct ldap_source *server, const struct config *config, const char *uri,
                      struct deadline deadline, struct outcome *why);
void ldap_source_close(struct ldap_source *server);

/* For "doorstep check": the first server that takes a session, with renews_deadline. */
bool ldap_source_open_any(struct ldap_source *server, const struct config *config,
                          struct outcome *why);
