/* libidn2: domain names outside ASCII. */
#pragma once

#include "lda/modules/loader.h"
#include "mime/domain.h"

struct idn_module {
    LIKE(domain_to_ascii) to_ascii;
};

bool module_idn(const struct idn_module **module, struct outcome *why);

/* domain_to_ascii(), which loads the module only for a domain that is not ASCII. */
bool module_ascii_domain(struct arena *arena, const char *domain, const char **ascii,
                         struct outcome *why);
