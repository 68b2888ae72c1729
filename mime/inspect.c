#include "mime/inspect.h"

#include <fnmatch.h>

#include "mime/base/utf8.h"
#include "mime/block_list.h"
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

struct inspection {
    const struct strings *blocked;
    struct outcome *why;
    unsigned parts;
    size_t decoded;
};

/* Fails if one of the part's types is blocked. */
static bool judge(struct arena *arena, const struct inspection *inspection, GMimeObject *part,
                  const struct strings *types)
{
    const char *type = block_list_find(arena, inspection->blocked, types);

    if (type == NULL)
        return true;
    type = printable(arena, bytes_of(type), 100);

    const char *name = mime_file_name(arena, part);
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

static bool may_be_message(struct arena *arena, GMimeObject *leaf, const struct strings *types)
{
    const char *label = mime_type_of(arena, leaf);
    const char *name = mime_file_name(arena, leaf);

    if (equal_nocase(label, "message/rfc822") || equal_nocase(label, "message/global"))
        return true;
    if (strings_have_nocase(types, "message/rfc822") ||
        strings_have_nocase(types, "application/mbox"))
        return true;
    return name != NULL && fnmatch("*.eml", name, FNM_CASEFOLD) == 0;
}

static bool judge_content(struct arena *arena, struct inspection *inspection, GMimeObject *leaf,
                          GMimeStream *stream, int depth)
{
    struct text content = text_new(arena);
    struct strings types = {0};

    if (!mime_read(stream, SAMPLE, &content, inspection->why))
        return false;
    if (content.length >= SMALLEST &&
        !sniff_media_types(arena, text_bytes(&content), &types, inspection->why))
        return false;
    if (!judge(arena, inspection, leaf, &types))
        return false;
    if (!may_be_message(arena, leaf, &types))
        return true;

    /* GMime does not open an attached message that is encoded, or labelled as something else. */
    if (!mime_read(stream, ENCODED_LIMIT + 1, &content, inspection->why))
        return false;
    inspection->decoded += content.length;
    if (inspection->decoded > ENCODED_LIMIT)
        return FAIL(inspection->why, "5.7.1", "an attached message is too large to be inspected");

    struct bytes rest = header_skip_preamble(text_bytes(&content));
    if (!header_starts(rest))
        return true;
    return walk(inspection, &(struct content){rest, -1, rest.length}, depth + 1);
}

static bool judge_part(struct arena *arena, struct inspection *inspection, GMimeObject *part,
                       int depth)
{
    const char *label = mime_type_of(arena, part);

    if (!judge(arena, inspection, part, &(struct strings){&label, 1}))
        return false;
    if (!GMIME_IS_PART(part))
        return true;

    GMimeStream *stream = mime_open_leaf(GMIME_PART(part));
    bool ok = judge_content(arena, inspection, part, stream, depth);
    g_object_unref(stream);
    return ok;
}

static bool visit(void *context, GMimeObject *part, int depth)
{
    struct inspection *inspection = context;
    struct arena scratch = {0};

    inspection->parts++;
    if (depth > DEPTH_LIMIT || inspection->parts > PART_LIMIT)
        return FAIL(inspection->why, "5.7.1",
                    "the message is nested too deeply, or has too many parts, to be inspected");

    bool ok = judge_part(&scratch, inspection, part, depth);
    arena_free(&scratch);
    return ok;
}

bool inspect_message(const struct content *content, const struct strings *blocked,
                     struct outcome *why)
{
    return block_list_check(blocked, why) && walk(&(struct inspection){blocked, why}, content, 0);
}
