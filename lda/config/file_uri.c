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

static bool percent_decode(const char *encoded, struct text *path, struct outcome *why)
{
    for (; *encoded != '\0'; encoded++) {
        int byte = (unsigned char)*encoded;

        if (byte == '?' || byte == '#')
            return FAIL_SETTING(why, "a file: URI has no query or fragment; write '%c' as %%%02X",
                                byte, (unsigned)byte);
        if (byte == '%') {
            byte = hex_byte(encoded + 1);
            if (byte < 0)
                return FAIL_SETTING(why, "a '%%' in a file: URI needs two hexadecimal digits");
            if (byte == 0 || byte == '/')
                return FAIL_SETTING(why, "the file: URI holds %.3s, which no file name can",
                                    encoded);
            encoded += 2;
        }
        text_add_char(path, (char)byte);
    }
    return true;
}

/* Appendix E.3.2 and E.4. */
static bool is_unc_name(struct bytes path)
{
    return bytes_have_prefix(path, "\\") || bytes_have_prefix(path, "//") ||
           bytes_have_prefix(path, "/\\");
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
    if (is_unc_name(bytes_of(rest)))
        return FAIL_SETTING(why, "the file: URI is a UNC name, which means another host");
    if (rest[0] != '/')
        return FAIL_SETTING(why, "a file: URI needs an absolute path");
    if (!percent_decode(rest, &decoded, why))
        return false;
    *path = decoded.data;
    return true;
}
