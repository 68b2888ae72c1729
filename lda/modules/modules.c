/* The function that loads each module. */
#include "lda/modules/commands_module.h"
#include "lda/modules/dns_module.h"
#include "lda/modules/idn_module.h"
#include "lda/modules/ldap_module.h"
#include "lda/modules/mime_module.h"
#include "lda/modules/pcre_module.h"
#include "lda/modules/tls_module.h"
#include "lda/modules/unicode_module.h"
#include "mime/base/utf8.h"

LOADER(commands)
LOADER(dns)
LOADER(idn)
LOADER(ldap)
LOADER(mime)
LOADER(pcre)
LOADER(tls)
LOADER(unicode)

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
