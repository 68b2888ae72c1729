/*
 * Whether a domain is the site's, as far as the configuration tells. Nothing here can fail: without
 * the module for Unicode domains, they are compared as they are written.
 */
#pragma once

#include "lda/config/config.h"

/* In order, so that a caller can say how sure it has to be. */
enum ownership {
    DOMAIN_FOREIGN,
    DOMAIN_POSSIBLY_OURS, /* site.domains is not set, so only the directory can tell */
    DOMAIN_PROBABLY_OURS, /* it is not set, and this is the host's domain or an alias domain */
    DOMAIN_OURS,          /* it is set, and has the domain, or site.alias_domains has */
};

enum ownership domain_ownership(const struct config *config, const char *domain);

/* The first of site.domains, or else this host's name. */
const char *config_main_domain(const struct config *config);
