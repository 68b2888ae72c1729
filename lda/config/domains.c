#include "lda/config/domains.h"

#include <string.h>

#include "lda/modules/idn_module.h"

const char *config_main_domain(const struct config *config)
{
    const struct strings *domains = &config->site.domains;

    return domains->count > 0 ? domains->items[0] : config->site.hostname;
}

static bool is_same(const char *a, const char *b)
{
    struct arena scratch = {0};
    struct outcome ignored;

    module_ascii_domain(&scratch, a, &a, &ignored);
    module_ascii_domain(&scratch, b, &b, &ignored);

    bool same = equal_nocase(a, b);
    arena_free(&scratch);
    return same;
}

enum ownership domain_ownership(const struct config *config, const char *domain)
{
    const char *parent = strchr(config->site.hostname, '.');
    bool are_listed = config->site.domains.count > 0;

    EACH (listed, &config->site.domains)
        if (is_same(*listed, domain))
            return DOMAIN_OURS;
    EACH (alias, &config->site.alias_domains)
        if (is_same(alias->left, domain))
            return are_listed ? DOMAIN_OURS : DOMAIN_PROBABLY_OURS;
    if (are_listed || domain[0] == '\0')
        return DOMAIN_FOREIGN;
    if (is_same(config->site.hostname, domain) || (parent != NULL && is_same(parent + 1, domain)))
        return DOMAIN_PROBABLY_OURS;
    return DOMAIN_POSSIBLY_OURS;
}
