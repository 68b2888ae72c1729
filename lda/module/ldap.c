#include "lda/directory/modules.h"

MODULE(struct ldap_module) = {
    .open_servers = ldap_servers_open,
    .open_ldif = ldif_file_open,
};
