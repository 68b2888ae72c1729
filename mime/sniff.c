#include "mime/sniff.h"

#include <magic.h>
#include <string.h>

#include "mime/base/utf8.h"
#include "mime/gmime.h"

static const char *complaint(magic_t database)
{
    const char *words = magic_error(database);

    return words != NULL ? words : "no reason was given";
}

/* magic_load() is content with any one of its files, even one without rules. So they are tried. */
static bool load_rules(magic_t database, struct outcome *why)
{
    static const char known[] = "%PDF-1.4\n";

    /* $MAGIC would let a recipient choose the database. */
    g_unsetenv("MAGIC");
    g_unsetenv("HOME");
    if (magic_load(database, NULL) != 0)
        return FAIL_SETTING(why, "cannot load libmagic's database: %s", complaint(database));
    return equal_nocase(magic_buffer(database, known, strlen(known)), "application/pdf") ||
           FAIL_SETTING(why, "cannot load libmagic's database: it is missing or unreadable");
}

/* Loading takes milliseconds, so the database is kept. */
static bool open_database(magic_t *database, struct outcome *why)
{
    static magic_t kept;

    if (kept == NULL) {
        magic_t fresh = magic_open(MAGIC_MIME_TYPE);

        if (fresh == NULL)
            return FAIL_ERRNO(why, "cannot start libmagic");
        if (!load_rules(fresh, why)) {
            magic_close(fresh);
            return false;
        }
        kept = fresh;
    }
    *database = kept;
    return true;
}

static bool ask(struct arena *arena, int question, struct bytes content, const char **answer,
                struct outcome *why)
{
    magic_t database;

    if (!open_database(&database, why))
        return false;
    *answer = magic_setflags(database, question) == 0
                  ? magic_buffer(database, content.data, content.length)
                  : NULL;
    /* Only the wording marks its limits on recursion, which the same content would meet again. */
    if (*answer == NULL && strstr(complaint(database), " count (") != NULL)
        return FAIL(why, "5.7.1", "a part of the message is nested too deeply to be inspected");
    if (*answer == NULL)
        return FAIL(why, "4.3.0", "libmagic failed: %s", complaint(database));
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
        !ask(arena, MAGIC_MIME_ENCODING | MAGIC_NO_CHECK_SOFT | MAGIC_NO_CHECK_TEXT, content,
             &encoding, why))
        return false;
    /* What looks like Latin-1 mostly comes from Windows, whose code page has more characters. */
    if (equal_nocase(encoding, "iso-8859-1") || equal_nocase(encoding, "unknown-8bit"))
        encoding = "windows-1252";

    char *in = gmime_adopt(arena, g_convert(content.data, (gssize)content.length, "utf-8", encoding,
                                            NULL, NULL, NULL));
    if (in == NULL)
        return FAIL_SETTING(why,
                            "it is not text in UTF-8, Latin-1, or UTF-16 with a byte-order mark");
    *text = bytes_with_lf(arena, bytes_of(in));
    return true;
}
