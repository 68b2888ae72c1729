/* The site's own domains, as far as the configuration tells them. Nothing here can fail. */
#pragma once

#include "lda/config/config.h"

/* The first of site.domains, or else this host's name. */
const char *config_main_domain(const struct config *config);

/* Whether it is in site.domains. Without that key, whether this host's name is in it. */
bool config_is_own_domain(const struct config *config, const char *domain);
