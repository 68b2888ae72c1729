#include "lda/sieve/extension.h"

#include <string.h>

uint64_t extension_bit(size_t row)
{
    return UINT64_C(1) << row;
}

uint64_t capability_bits(const struct language *language, const char *capability)
{
    if (capability == NULL)
        return 0;
    for (size_t i = 0; i < language->count; i++) {
        const struct extension *extension = language->items[i];

        if (extension->capability != NULL && strcmp(extension->capability, capability) == 0)
            return extension_bit(i) | capability_bits(language, extension->implies);
    }
    return 0;
}

bool script_requires(const struct script *script, const char *capability)
{
    return (capability_bits(script->language, capability) & ~script->required) == 0;
}

void language_finish(const struct language *language)
{
    EACH (extension, language)
        if ((*extension)->finish != NULL)
            (*extension)->finish();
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

const void *node_meaning(const struct node *node, const char *group)
{
    const struct tagged *tagged = node_tag(node, group);

    return tagged != NULL ? tagged->tag->meaning : NULL;
}
