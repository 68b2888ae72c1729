#include "mime/inspect.h"

#include <fnmatch.h>

#include "mime/base/utf8.h"
#include "mime/header.h"
#include "mime/parts.h"
#include "mime/sniff.h"

enum {
    DEPTH_LIMIT = 50,
    PART_LIMIT = 5000,
    SMALLEST = 4,     /* libmagic takes less than this for binary data, even a lone line end */
    SAMPLE = 1 << 20, /* libmagic gets this much of a part's start */
    ENCODED_LIMIT = 32 << 20, /* for all attached messages that have to be decoded first */
};

/* Names for one kind of content, which differ between senders and between versions of libmagic. */
static const char *const synonyms[] = {
    ("application/x-dosexec application/vnd.microsoft.portable-executable "
     "application/x-msdownload application/x-msdos-program"),
    "application/x-executable application/x-pie-executable application/x-sharedlib",
    "application/zip application/x-zip-compressed",
    "application/gzip application/x-gzip",
    "application/vnd.rar application/x-rar application/x-rar-compressed",
};

struct inspection {
    const struct strings *blocked;
    struct outcome *why;
    unsigned parts;
    size_t decoded;
};

static bool is_blocked(struct arena *arena, const struct inspection *inspection, const char *type)
{
    struct strings names = {&type, 1};

    EACH_ROW (row, synonyms) {
        struct strings group = strings_split(arena, *row, " ");

        if (strings_have_nocase(&group, type))
            names = group;
    }
    EACH (name, &names)
        EACH (pattern, inspection->blocked)
            if (fnmatch(*pattern, *name, FNM_CASEFOLD) == 0)
                return true;
    return false;
}

static bool judge(struct arena *arena, const struct inspection *inspection, GMimeObject *part,
                  const char *type)
{
    const char *name = GMIME_IS_PART(part) ? g_mime_part_get_filename(GMIME_PART(part)) : NULL;

    if (!is_blocked(arena, inspection, type))
        return true;
    type = printable(arena, bytes_of(type), 100);
    if (name == NULL)
        return FAIL(inspection->why, "5.7.1", "the recipient does not accept content of type %s",
                    type);
    return FAIL(inspection->why, "5.7.1",
                "the recipient does not accept the file \"%s\", which is of type %s",
                printable(arena, bytes_of(name), 200), type);
}

static mime_visitor visit;

static bool walk(struct inspection *inspection, const struct content *content, int depth)
{
    GMimeObject *top;

    if (!mime_parse(content, &top, inspection->why))
        return false;

    bool ok = mime_walk(top, depth, visit, inspection);
    g_object_unref(top);
    return ok;
}

/* GMime does not open an attached message that is encoded, or labelled as something else. */
static bool judge_attached(struct inspection *inspection, GMimeStream *stream, struct text *content,
                           int depth)
{
    if (!mime_read(stream, ENCODED_LIMIT + 1, content, inspection->why))
        return false;
    inspection->decoded += content->length;
    if (inspection->decoded > ENCODED_LIMIT)
        return FAIL(inspection->why, "5.7.1", "an attached message is too large to be inspected");

    struct bytes rest = header_skip_preamble(text_bytes(content));
    return !header_starts(rest) ||
           walk(inspection, &(struct content){rest, -1, rest.length}, depth + 1);
}

static bool may_be_message(GMimePart *leaf, const char *label, const char *type)
{
    const char *name = g_mime_part_get_filename(leaf);

    return equal_nocase(type, "message/rfc822") || equal_nocase(label, "message/rfc822") ||
           equal_nocase(label, "message/global") || equal_nocase(type, "application/mbox") ||
           (name != NULL && fnmatch("*.eml", name, FNM_CASEFOLD) == 0);
}

static bool judge_leaf(struct arena *arena, struct inspection *inspection, GMimeObject *leaf,
                       const char *label, int depth)
{
    GMimeStream *stream = mime_open_leaf(GMIME_PART(leaf));
    struct text content = text_new(arena);
    const char *type = "";
    bool ok = mime_read(stream, SAMPLE, &content, inspection->why) &&
              (content.length < SMALLEST ||
               (sniff_media_type(arena, text_bytes(&content), &type, inspection->why) &&
                judge(arena, inspection, leaf, type)));

    if (ok && may_be_message(GMIME_PART(leaf), label, type))
        ok = judge_attached(inspection, stream, &content, depth);
    g_object_unref(stream);
    return ok;
}

static bool visit(void *context, GMimeObject *part, int depth)
{
    struct inspection *inspection = context;
    struct arena scratch = {0};

    if (depth > DEPTH_LIMIT || ++inspection->parts > PART_LIMIT)
        return FAIL(inspection->why, "5.7.1",
                    "the message is nested too deeply, or has too many parts, to be inspected");

    const char *label = mime_type_of(&scratch, part);
    bool ok = judge(&scratch, inspection, part, label) &&
              (!GMIME_IS_PART(part) || judge_leaf(&scratch, inspection, part, label, depth));
    arena_free(&scratch);
    return ok;
}

bool inspect_message(const struct content *content, const struct strings *blocked,
                     struct outcome *why)
{
    return walk(&(struct inspection){blocked, why}, content, 0);
}
