#include "lda/modules/ldap_module.h"

MODULE(struct ldap_module) = {
    .open_servers = ldap_servers_open,
    .open_ldif = ldif_directory_open,
};
