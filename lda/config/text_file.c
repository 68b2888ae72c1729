#include "lda/config/text_file.h"

#include <fcntl.h>

#include "lda/limits.h"
#include "lda/system/file.h"
#include "mime/base/utf8.h"

static uint32_t take_unit(struct bytes *rest, bool is_big_endian)
{
    uint32_t first = (unsigned char)rest->data[0], second = (unsigned char)rest->data[1];

    *rest = bytes_from(*rest, 2);
    return is_big_endian ? first << 8 | second : second << 8 | first;
}

/* RFC 2781 section 2.2. The first unit is the byte-order mark. */
static bool decode_utf16(struct bytes rest, struct text *utf8)
{
    enum { HIGH = 0xd800, LOW = 0xdc00, HALF = 0x3ff };
    bool is_big_endian = rest.data[0] == '\xfe';

    while (rest.length >= 2) {
        uint32_t code = take_unit(&rest, is_big_endian);

        if (code >= LOW && code <= LOW + HALF)
            return false;
        if (code >= HIGH && code <= HIGH + HALF) {
            uint32_t low = rest.length >= 2 ? take_unit(&rest, is_big_endian) : 0;

            if (low < LOW || low > LOW + HALF)
                return false;
            code = 0x10000 + ((code & HALF) << 10 | (low & HALF));
        }
        utf8_add(utf8, code);
    }
    return rest.length == 0;
}

bool text_file_clean(struct arena *arena, struct bytes raw, const char *name, char **text,
                     struct outcome *why)
{
    if (bytes_have_prefix(raw, "\xff\xfe") || bytes_have_prefix(raw, "\xfe\xff")) {
        struct text utf8 = text_new(arena);

        if (!decode_utf16(raw, &utf8))
            return FAIL_SETTING(why, "%s starts as UTF-16, but is damaged; save it as UTF-8", name);
        raw = text_bytes(&utf8);
    }
    if (looks_like_utf16(raw))
        return FAIL_SETTING(
            why, "%s is saved as UTF-16 without a byte-order mark; save it as UTF-8", name);
    if (bytes_contain(raw, '\0'))
        return FAIL_SETTING(why, "%s is not text: it holds a NUL byte", name);
    *text = bytes_with_lf(arena, raw);
    return true;
}

bool text_file_read(struct arena *arena, const char *path, size_t limit, char **text,
                    struct outcome *why)
{
    struct text raw = text_new(arena);
    int fd = open(path, O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return FAIL_ERRNO(why, "cannot open %s", path);

    bool ok = file_read(fd, limit, path, &raw, why) &&
              text_file_clean(arena, text_bytes(&raw), path, text, why);
    file_drop(&fd);
    return ok;
}

bool text_file_read_secret(struct arena *arena, const char *path, const char **secret,
                           struct outcome *why)
{
    struct bytes line = {0};
    char *text;

    if (!text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why))
        return false;

    struct bytes rest = bytes_trim(bytes_of(text));
    if (!bytes_cut(&rest, '\n', &line))
        return FAIL_SETTING(why, "%s is empty", path);
    *secret = bytes_string(arena, bytes_trim(line));
    return true;
}
