#include "lda/directory/modules.h"

#include "mime/base/utf8.h"

LOADER(idn)
LOADER(ldap)

bool module_ascii_domain(struct arena *arena, const char *domain, const char **ascii,
                         struct outcome *why)
{
    const struct idn_module *idn;

    *ascii = domain;
    if (is_ascii(bytes_of(domain)))
        return true;
    if (!module_idn(&idn, why))
        return false;
    *ascii = idn->to_ascii(arena, domain);
    return true;
}
