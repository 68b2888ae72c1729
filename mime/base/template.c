#include "mime/base/template.h"

#include <string.h>

bool template_expand(const char *pattern, template_filler *fill, void *context, struct text *out,
                     struct outcome *why)
{
    for (const char *at = pattern; *at != '\0'; at++) {
        if (*at != '{' || *++at == '{') {
            text_add_char(out, *at);
            continue;
        }

        size_t length = strcspn(at, "{}\n");
        if (at[length] != '}')
            return FAIL_SETTING(why, "a '{' is never closed");
        if (!fill(context, arena_copy(out->arena, at, length), out, why))
            return false;
        at += length;
    }
    return true;
}
