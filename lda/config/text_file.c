#include "lda/config/text_file.h"

#include <fcntl.h>

#include "lda/limits.h"
#include "lda/system/file.h"
#include "mime/base/utf8.h"

bool text_file_clean(struct arena *arena, struct bytes raw, const char *name, char **text,
                     struct outcome *why)
{
    if (looks_like_utf16(raw) || bytes_have_prefix(raw, "\xff\xfe") ||
        bytes_have_prefix(raw, "\xfe\xff"))
        return FAIL_SETTING(why, "%s is saved as UTF-16; save it as UTF-8", name);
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
