#include "lda/modules/dns_module.h"

MODULE(struct dns_module) = {
    .mx_servers = mx_servers,
};
