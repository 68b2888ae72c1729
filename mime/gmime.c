#include "mime/gmime.h"

void gmime_start(void)
{
    static bool started;

    if (!started)
        g_mime_init();
    started = true;
}

char *gmime_adopt(struct arena *arena, char *string)
{
    char *copy = string != NULL ? arena_string(arena, string) : NULL;

    g_free(string);
    return copy;
}
