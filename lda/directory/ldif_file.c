#include "lda/directory/ldif_file.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include <lber.h>
#include <ldif.h>

#include "lda/config/file_uri.h"
#include "lda/config/text_file.h"
#include "lda/limits.h"
#include "lda/system/file.h"

enum { LDIF_SIZE_LIMIT = 256 << 20 };

static bool take_attribute(struct arena *arena, struct entry *entry, struct bytes name,
                           struct bytes value, struct outcome *why)
{
    if (!is_attribute_name(name.data))
        return FAIL_SETTING(why, "expected attribute: value");
    if (bytes_equal_nocase(name, "dn") && entry->dn == NULL) {
        entry->dn = bytes_string(arena, bytes_trim(value));
        return true;
    }
    if (bytes_equal_nocase(name, "dn"))
        return FAIL_SETTING(why, "an empty line has to come before dn:");
    if (entry->dn == NULL)
        return bytes_equal_nocase(name, "version") ||
               FAIL_SETTING(why, "an entry has to start with dn:");
    if (bytes_equal_nocase(name, "changetype") && !bytes_equal_nocase(bytes_trim(value), "add"))
        return FAIL_SETTING(why, "this is a change to an entry, not an entry");
    return entry_add(arena, entry, name, value, why);
}

static bool read_url(struct arena *arena, const char *url, struct text *value, struct outcome *why)
{
    const char *path;

    if (!is_file_uri(url))
        return FAIL_SETTING(why, "expected a file: URI after attribute:<");
    if (!file_uri_to_path(arena, url, NULL, &path, why))
        return false;

    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return FAIL_ERRNO(why, "cannot open %s", path);

    bool ok = file_read(fd, LIMIT_ENTRY_SIZE, path, value, why);
    file_drop(&fd);
    return ok;
}

static bool take_line(struct arena *arena, struct entry *entry, char *line, struct outcome *why)
{
    char *colon = strchr(line, ':');
    bool has_url = colon != NULL && colon[1] == '<';
    struct berval name, value;
    int allocated; /* only for a URL; asking for it has the line parsed in place */

    /* RFC 2849 allows an empty value in base64, and libldap does not. */
    if (colon != NULL && strcmp(colon, "::") == 0)
        colon[1] = '\0';
    /* libldap would read the file without a limit, and take a failed read for its end. */
    if (has_url)
        colon[1] = ' ';
    if (ldif_parse_line2(line, &name, &value, &allocated) != 0)
        return FAIL_SETTING(why, "expected attribute: value, or attribute:: base64");
    if (!has_url)
        return take_attribute(arena, entry, bytes_of(name.bv_val),
                              (struct bytes){value.bv_val, value.bv_len}, why);

    struct text content = text_new(arena);
    return read_url(arena, value.bv_val, &content, why) &&
           take_attribute(arena, entry, bytes_of(name.bv_val), text_bytes(&content), why);
}

/* Takes a line with its continuations. A line of blanks is empty, as it looks to be. */
static char *take_folded(struct arena *arena, struct bytes *rest, unsigned *number)
{
    struct text folded = text_new(arena);
    struct bytes line, ahead = *rest;

    while (bytes_cut(&ahead, '\n', &line)) {
        bool blank = bytes_trim(line).length == 0;
        bool continues = !blank && line.data[0] == ' ';

        if (folded.length > 0 && !continues)
            break;
        *rest = ahead;
        ++*number;
        if (blank)
            break;
        text_add_bytes(&folded, bytes_from(line, folded.length > 0));
    }
    return bytes_string(arena, bytes_trim(text_bytes(&folded)));
}

bool ldif_file_read(struct arena *arena, const char *path, struct entries *entries,
                    struct outcome *why)
{
    struct entry entry = {0};
    unsigned number = 0;
    char *text;

    if (!text_file_read(arena, path, LDIF_SIZE_LIMIT, &text, why))
        return FAIL_AT(why, "directory.ldif");
    for (struct bytes rest = bytes_of(text); rest.length > 0;) {
        unsigned first = number + 1;
        char *line = take_folded(arena, &rest, &number);
        bool has_attribute = line[0] != '\0' && line[0] != '#';
        bool ends_entry = line[0] == '\0' || rest.length == 0;

        if (has_attribute && !take_line(arena, &entry, line, why))
            return FAIL_AT(why, "%s:%u", path, first);
        if (!ends_entry)
            continue;
        if (entry.dn != NULL)
            *PUSH(arena, entries) = entry;
        entry = (struct entry){0};
    }
    return true;
}
