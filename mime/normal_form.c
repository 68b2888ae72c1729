#include "mime/normal_form.h"

#include <glib.h>

const char *normal_form_nfc(struct arena *arena, const char *text)
{
    if (!g_utf8_validate(text, -1, NULL))
        return text;

    char *normal = g_utf8_normalize(text, -1, G_NORMALIZE_NFC);
    const char *copy = arena_string(arena, normal);
    g_free(normal);
    return copy;
}
