#include "lda/config/domains.h"

#include <string.h>

const char *config_main_domain(const struct config *config)
{
    const struct strings *domains = &config->site.domains;

    return domains->count > 0 ? domains->items[0] : config->site.hostname;
}

bool config_is_own_domain(const struct config *config, const char *domain)
{
    const char *parent = strchr(config->site.hostname, '.');

    if (config->site.domains.count > 0)
        return strings_have_nocase(&config->site.domains, domain);
    if (equal_nocase(domain, config->site.hostname))
        return true;
    return parent != NULL && equal_nocase(domain, parent + 1);
}
