#include "lda/modules/ldap_module.h"

#include "lda/graph/follow.h"

MODULE(struct ldap_module) = {
    .open_servers = ldap_servers_open,
    .open_ldif = ldif_directory_open,
    .follow = graph_follow,
};
