#include "lda/sieve/extension.h"

#include <string.h>

/* Strings are prepared in this order: RFC 5229 section 3.1. */
/* clang-format off */
#define EXTENSIONS(X)                                                                              \
    X(control) X(actions) X(tests) X(matching) X(encoded_character) X(variables) X(fileinto)       \
    X(envelope) X(comparator_octet) X(comparator_casemap) X(comparator_numeric) X(reject)          \
    X(ereject) X(copy) X(mailbox) X(imap4flags) X(subaddress) X(relational) X(body) X(date)        \
    X(index) X(regex) X(vacation) X(vacation_seconds) X(include) X(duplicate) X(ihave)
/* clang-format on */

#define DECLARE(name) extern const struct extension sieve_##name;
#define LIST(name) &sieve_##name,

EXTENSIONS(DECLARE)

const struct extension *const extension_table[] = {EXTENSIONS(LIST)};
const size_t extension_count = sizeof extension_table / sizeof(const struct extension *);

_Static_assert(sizeof extension_table <= 32 * sizeof(const struct extension *),
               "a set of extensions has 32 bits");

uint32_t capability_bits(const char *capability)
{
    for (size_t i = 0; capability != NULL && i < extension_count; i++)
        if (extension_table[i]->capability != NULL &&
            strcmp(extension_table[i]->capability, capability) == 0)
            return 1U << i | capability_bits(extension_table[i]->implies);
    return 0;
}

bool script_requires(const struct script *script, const char *capability)
{
    return (capability_bits(capability) & ~script->required) == 0;
}

const struct tagged *node_tag(const struct node *node, const char *group)
{
    EACH (tagged, &node->tags)
        if (strcmp(tagged->tag->group, group) == 0)
            return tagged;
    return NULL;
}

bool node_has(const struct node *node, const char *group, const char *name)
{
    const struct tagged *tagged = node_tag(node, group);

    return tagged != NULL && strcmp(tagged->tag->name, name) == 0;
}
