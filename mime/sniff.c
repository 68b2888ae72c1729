#include "mime/sniff.h"

#include <magic.h>
#include <string.h>

#include "mime/base/utf8.h"
#include "mime/library.h"

static bool ask(struct arena *arena, int question, struct bytes content, const char **answer,
                struct outcome *why)
{
    /* Loading the database takes milliseconds, so it is kept. */
    static magic_t database;

    if (database == NULL) {
        magic_t fresh = magic_open(MAGIC_NONE);

        if (fresh == NULL)
            return FAIL_ERRNO(why, "cannot start libmagic");
        /* $MAGIC would let a recipient choose the database. */
        g_unsetenv("MAGIC");
        g_unsetenv("HOME");
        if (magic_load(fresh, NULL) != 0) {
            outcome_set(why, "4.3.5", "cannot load libmagic's database: %s", magic_error(fresh));
            magic_close(fresh);
            return false;
        }
        database = fresh;
    }
    *answer = magic_setflags(database, question) == 0
                  ? magic_buffer(database, content.data, content.length)
                  : NULL;
    if (*answer == NULL)
        return FAIL(why, "4.3.0", "libmagic failed: %s", magic_error(database));
    *answer = lower_case(arena, *answer);
    return true;
}

bool sniff_media_type(struct arena *arena, struct bytes content, const char **type,
                      struct outcome *why)
{
    return ask(arena, MAGIC_MIME_TYPE, content, type, why);
}

bool sniff_to_utf8(struct arena *arena, struct bytes content, const char **text,
                   struct outcome *why)
{
    const char *encoding = "utf-8";

    if ((!utf8_is_valid(content) || bytes_contain(content, '\0')) &&
        !ask(arena, MAGIC_MIME_ENCODING, content, &encoding, why))
        return false;
    /* What looks like Latin-1 mostly comes from Windows, whose code page has more characters. */
    if (same_word(encoding, "iso-8859-1") || same_word(encoding, "unknown-8bit"))
        encoding = "windows-1252";

    char *in = library_adopt(arena, g_convert(content.data, (gssize)content.length, "utf-8",
                                              encoding, NULL, NULL, NULL));
    if (in == NULL)
        return FAIL_SETTING(why,
                            "it is not text in UTF-8, Latin-1, or UTF-16 with a byte-order mark");
    *text = bytes_with_lf(arena, bytes_of(in));
    return true;
}
