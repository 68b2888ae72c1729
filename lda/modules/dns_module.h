/* libresolv: MX records. */
#pragma once

#include "lda/modules/loader.h"
#include "lda/outbound/mx.h"

struct dns_module {
    LIKE(mx_servers) mx_servers;
};

bool module_dns(const struct dns_module **module, struct outcome *why);
