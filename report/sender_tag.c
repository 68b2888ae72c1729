#include "report/sender_tag.h"

#include <string.h>

#include "mime/address.h"

enum { NESTING_LIMIT = 3 };

/* Each form is a prefix, then fields that end in '=', then the local part. */
static const struct {
    const char *prefix;
    const char *separators; /* one of them follows the prefix */
    int fields;
    bool last_is_domain;
} forms[] = {
    {"SRS0", "=+-", 3, true},   /* SRS0=HASH=DAY=domain=local */
    {"SRS1", "=+-", 6, true},   /* SRS1=HASH=forwarder==HASH=DAY=domain=local */
    {"SRS1", "=+-", 5, true},   /* SRS1=HASH=forwarder=+HASH=DAY=domain=local */
    {"+SRS", "=", 3, true},     /* Microsoft 365: forwarder+SRS=HASH=DAY=domain=local */
    {"prvs", "=", 1, false},    /* prvs=TAG=local */
    {"msprvs1", "=", 1, false}, /* msprvs1=TAG=local */
    {"btv1", "=", 3, false},    /* btv1==TAG==local */
};

static const char *after_prefix(const char *local, const char *prefix, const char *separators)
{
    /* This prefix is a detail, which may follow any name. */
    if (prefix[0] == '+')
        local += strcspn(local, "+");
    if (!bytes_have_prefix_nocase(bytes_of(local), prefix))
        return NULL;
    local += strlen(prefix);
    return *local != '\0' && strchr(separators, *local) != NULL ? local + 1 : NULL;
}

/* NULL if the address has no tag. */
static const char *without_one_tag(struct arena *arena, const char *sender)
{
    struct address tagged = address_split(arena, sender);

    EACH_ROW (form, forms) {
        const char *fields = after_prefix(tagged.local, form->prefix, form->separators);
        struct bytes rest = bytes_of(fields != NULL ? fields : ""), last = rest;

        for (int i = 0; i < form->fields; i++)
            bytes_cut(&rest, '=', &last);
        if (rest.length == 0)
            continue;

        struct address plain = {bytes_string(arena, rest), tagged.domain};
        if (form->last_is_domain)
            plain.domain = bytes_string(arena, last);

        const char *address = address_join(arena, plain);
        if (address_is_valid(address))
            return address;
    }
    return NULL;
}

const char *sender_without_tag(struct arena *arena, const char *sender)
{
    for (int i = 0; i < NESTING_LIMIT; i++) {
        const char *plain = without_one_tag(arena, sender);

        if (plain == NULL)
            break;
        sender = plain;
    }
    return sender;
}
