/* libldap: LDAP servers and LDIF files. */
#pragma once

#include "lda/directory/ldap_servers.h"
#include "lda/directory/ldif_source.h"
#include "lda/modules/loader.h"

struct ldap_module {
    LIKE(ldap_servers_open) open_servers;
    LIKE(ldif_directory_open) open_ldif;
    source_follower *follow;
};

bool module_ldap(const struct ldap_module **module, struct outcome *why);
