/* OpenSSL: TLS for SMTP and NNTP. */
#pragma once

#include "lda/modules/loader.h"
#include "lda/outbound/tls.h"

struct tls_module {
    LIKE(tls_start) start;
};

bool module_tls(const struct tls_module **module, struct outcome *why);
