#include "lda/system/hostname.h"

#include <limits.h>
#include <netdb.h>
#include <string.h>
#include <unistd.h>

#include "mime/base/text.h"

const char *hostname_short(struct arena *arena)
{
    char name[HOST_NAME_MAX + 1] = "";

    if (gethostname(name, sizeof name) != 0 || name[0] == '\0')
        return "localhost";
    return arena_string(arena, name);
}

const char *hostname_full(struct arena *arena)
{
    const char *name = hostname_short(arena);
    const char *stem = arena_format(arena, "%s.", name);
    const struct hostent *host;

    if (strchr(name, '.') != NULL)
        return name;
    while ((host = gethostent()) != NULL) {
        if (bytes_have_prefix_nocase(bytes_of(host->h_name), stem)) {
            name = arena_string(arena, host->h_name);
            break;
        }
    }
    endhostent();
    return name;
}
