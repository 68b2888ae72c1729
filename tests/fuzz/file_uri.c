/* file: URIs. */
#include "tests/fuzz/fuzz.h"

#include "lda/config/file_uri.h"

static void fuzz(struct arena *arena, struct bytes input)
{
    const char *uri = arena_format(arena, "file:%s", bytes_string(arena, input)), *path;

    if (file_uri_to_path(arena, uri, "mail.example.com", &path, &why))
        CLAIM(path[0] == '/' && path[1] != '/' && strlen(path) < strlen(uri));
}
