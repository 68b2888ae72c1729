#include "lda/config/file_uri.h"

#include <string.h>

#include "lda/system/hostname.h"
#include "mime/base/text.h"

bool is_file_uri(const char *string)
{
    return bytes_have_prefix_nocase(bytes_of(string), "file:");
}

/* Section 3. No name is resolved: where a URI leads must not depend on the DNS. */
static bool check_authority(struct arena *arena, const char *host, const char *hostname,
                            struct outcome *why)
{
    if (strchr(host, '@') != NULL)
        return FAIL_SETTING(why, "a file: URI must not hold user information");
    if (host[0] == '\0' || equal_nocase(host, "localhost") || equal_nocase(host, hostname))
        return true;
    if (equal_nocase(host, hostname_short(arena)) || equal_nocase(host, hostname_full(arena)))
        return true;
    return FAIL_SETTING(why, "the file: URI names another host, %s", host);
}

bool file_uri_to_path(struct arena *arena, const char *uri, const char *hostname, const char **path,
                      struct outcome *why)
{
    const char *rest = uri + strlen("file:");
    struct text decoded = text_new(arena);

    if (strncmp(rest, "//", 2) == 0) {
        size_t length = strcspn(rest + 2, "/");

        if (!check_authority(arena, arena_copy(arena, rest + 2, length), hostname, why))
            return false;
        rest += 2 + length;
    }
    /* Appendix E.3.2 and E.4. */
    if (rest[0] == '\\' || strncmp(rest, "//", 2) == 0 || strncmp(rest, "/\\", 2) == 0)
        return FAIL_SETTING(why, "the file: URI is a UNC name, which means another host");
    if (rest[0] != '/')
        return FAIL_SETTING(why, "a file: URI needs an absolute path");
    for (; *rest != '\0'; rest++) {
        int byte = (unsigned char)*rest;

        if (byte == '?' || byte == '#')
            return FAIL_SETTING(why, "a file: URI has no query or fragment; write '%c' as %%%02X",
                                byte, (unsigned)byte);
        if (byte == '%') {
            byte = hex_byte(rest + 1);
            if (byte < 0)
                return FAIL_SETTING(why, "a '%%' in a file: URI needs two hexadecimal digits");
            if (byte == 0 || byte == '/')
                return FAIL_SETTING(why, "the file: URI holds %.3s, which no file name can", rest);
            rest += 2;
        }
        text_add_char(&decoded, (char)byte);
    }
    *path = decoded.data;
    return true;
}
