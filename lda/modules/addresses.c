#include "lda/modules/addresses.h"

#include "lda/modules/mime_module.h"

static bool ask_gmime(struct arena *arena, const char *item, struct strings *addresses,
                      struct outcome *why)
{
    const struct mime_module *mime;

    return module_mime(&mime, why) && mime->odd_address(arena, item, addresses, why);
}

bool module_addresses(struct arena *arena, const char *value, struct strings *addresses,
                      struct outcome *why)
{
    return address_list_read(arena, value, ask_gmime, addresses, why);
}
