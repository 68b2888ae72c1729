/* The modules that a lookup may need. */
#pragma once

#include "lda/directory/ldap_servers.h"
#include "lda/directory/ldif_file.h"
#include "lda/system/loader.h"
#include "mime/domain.h"

struct ldap_module {
    LIKE(ldap_servers_open) open_servers;
    LIKE(ldif_file_open) open_ldif;
};

struct idn_module {
    LIKE(domain_to_ascii) to_ascii;
};

bool module_idn(const struct idn_module **module, struct outcome *why);
bool module_ldap(const struct ldap_module **module, struct outcome *why);

/* domain_to_ascii(), loading its library only for a domain that is not ASCII. */
bool module_ascii_domain(struct arena *arena, const char *domain, const char **ascii,
                         struct outcome *why);
