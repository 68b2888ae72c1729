#include "mime/sniff.h"

#include <magic.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "mime/base/utf8.h"
#include "mime/gmime.h"

static const char *complaint(magic_t database)
{
    const char *words = magic_error(database);

    return words != NULL ? words : "no reason was given";
}

/* magic_load() succeeds if any one of its files loads, even an empty one. So try the rules out. */
static bool load_rules(magic_t database, struct outcome *why)
{
    static const char known[] = "%PDF-1.4\n";
    /* Some patterns take quadratic time, on empty lines for one. They would get 8 KiB. */
    const size_t searched = 1024;

    /* $MAGIC would let a recipient choose the database. */
    g_unsetenv("MAGIC");
    g_unsetenv("HOME");
    magic_setparam(database, MAGIC_PARAM_REGEX_MAX, &searched);
    if (magic_load(database, NULL) != 0)
        return FAIL_SETTING(why, "cannot load libmagic's database: %s", complaint(database));
    if (!equal_nocase(magic_buffer(database, known, strlen(known)), "application/pdf"))
        return FAIL_SETTING(why, "cannot load libmagic's database: it is missing or unreadable");
    return true;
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

static bool prepare(int question, magic_t *database, struct outcome *why)
{
    if (!open_database(database, why))
        return false;
    return magic_setflags(*database, question) == 0 || FAIL_ERRNO(why, "cannot set up libmagic");
}

static bool take_answer(struct arena *arena, magic_t database, const char *said,
                        const char **answer, struct outcome *why)
{
    if (said != NULL) {
        *answer = lower_case(arena, said);
        return true;
    }
    /* Only these words show that a recursion limit was met, which a retry would meet again. */
    if (strstr(complaint(database), " count (") != NULL)
        return FAIL(why, "5.7.1", "a part of the message is nested too deeply to be inspected");
    return FAIL(why, "4.3.0", "libmagic failed: %s", complaint(database));
}

static bool ask_about_buffer(struct arena *arena, int question, struct bytes content,
                             const char **answer, struct outcome *why)
{
    magic_t database;

    if (!prepare(question, &database, why))
        return false;

    const char *said = magic_buffer(database, content.data, content.length);
    return take_answer(arena, database, said, answer, why);
}

static bool fill(int fd, struct bytes content, struct outcome *why)
{
    for (size_t done = 0; done < content.length;) {
        ssize_t written = pwrite(fd, content.data + done, content.length - done, (off_t)done);

        if (written < 0)
            return FAIL_ERRNO(why, "cannot write a file for libmagic");
        done += (size_t)written;
    }
    return true;
}

/*
 * libmagic applies rules about the end of the content only to a file, not to a buffer. In 5.46
 * even a plain zip file is recognised by such a rule.
 */
static bool ask_about_file(struct arena *arena, int skipped, struct bytes content,
                           const char **type, struct outcome *why)
{
    magic_t database;

    /* Given a file, libmagic would parse a whole ELF program. Its first bytes tell enough. */
    if (!prepare(MAGIC_MIME_TYPE | MAGIC_NO_CHECK_ELF | skipped, &database, why))
        return false;

    int fd = memfd_create("content", MFD_CLOEXEC);
    if (fd < 0)
        return FAIL_ERRNO(why, "cannot make a file for libmagic");

    bool ok = fill(fd, content, why);
    if (ok)
        ok = take_answer(arena, database, magic_descriptor(database, fd), type, why);
    close(fd);
    return ok;
}

/*
 * libmagic's rules for text take quadratic time on blank lines and on a short pattern that repeats.
 * This cuts such runs, by whole periods so that the characters of UTF-16 and UTF-32 stay whole.
 */
static struct bytes without_long_runs(struct arena *arena, struct bytes content)
{
    enum { PERIOD = 12, LONGEST = 8 * PERIOD };
    char *out = arena_resize(arena, NULL, content.length);
    size_t length = 0, run = 0;

    for (size_t i = 0; i < content.length; i++) {
        char byte = content.data[i];
        bool repeats = i >= PERIOD && byte == content.data[i - PERIOD];

        out[length++] = byte;
        run = repeats || (unsigned char)byte <= ' ' ? run + 1 : 0;
        if (run == LONGEST + PERIOD) {
            run -= PERIOD;
            length -= PERIOD;
        }
    }
    return (struct bytes){out, length};
}

bool sniff_media_types(struct arena *arena, struct bytes content, struct strings *types,
                       struct outcome *why)
{
    struct bytes shortened = without_long_runs(arena, content);
    bool has_runs = shortened.length < content.length;
    const char *type = "", *by_start = "";

    *types = (struct strings){0};
    /* The other rules go by offsets, so they get the content as it is. */
    if (!ask_about_file(arena, has_runs ? MAGIC_NO_CHECK_TEXT : 0, content, &type, why))
        return false;
    if (has_runs && strcmp(type, SNIFF_UNKNOWN) == 0 &&
        !ask_about_file(arena, 0, shortened, &type, why))
        return false;
    strings_add(arena, types, type);
    if (!bytes_have_prefix(content, "PK\3\4") || strcmp(type, "application/zip") == 0)
        return true;

    /* A zip file whose start shows no special kind is a zip file too, whatever its end adds. */
    if (!ask_about_buffer(arena, MAGIC_MIME_TYPE, content, &by_start, why))
        return false;
    if (strcmp(by_start, "application/zip") == 0 || strcmp(by_start, SNIFF_UNKNOWN) == 0)
        strings_add(arena, types, "application/zip");
    return true;
}

bool sniff_to_utf8(struct arena *arena, struct bytes content, const char **text,
                   struct outcome *why)
{
    enum { ONLY_ENCODING = MAGIC_MIME_ENCODING | MAGIC_NO_CHECK_SOFT | MAGIC_NO_CHECK_TEXT };
    bool is_utf8 = utf8_is_valid(content) && !bytes_contain(content, '\0');
    const char *encoding = "utf-8";

    if (!is_utf8 && !ask_about_buffer(arena, ONLY_ENCODING, content, &encoding, why))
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
