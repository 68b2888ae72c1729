#include "mime/domain.h"

#include <errno.h>
#include <idn2.h>
#include <stdlib.h>

#include "mime/address.h"
#include "mime/base/utf8.h"

const char *domain_to_ascii(struct arena *arena, const char *domain)
{
    char *encoded = NULL;

    if (is_ascii(bytes_of(domain)))
        return domain;

    int result = idn2_to_ascii_8z(domain, &encoded, IDN2_NFC_INPUT | IDN2_NONTRANSITIONAL);
    if (result == IDN2_MALLOC) {
        errno = ENOMEM;
        abort();
    }
    if (result == IDN2_OK)
        domain = arena_string(arena, encoded);
    idn2_free(encoded);
    return domain;
}

bool same_domain(struct arena *arena, const char *a, const char *b)
{
    return equal_nocase(domain_to_ascii(arena, a), domain_to_ascii(arena, b));
}

bool same_address(struct arena *arena, const char *a, const char *b)
{
    struct address first = address_split(arena, a), second = address_split(arena, b);

    return first.domain != NULL && second.domain != NULL &&
           strcmp(first.local, second.local) == 0 &&
           same_domain(arena, first.domain, second.domain);
}
