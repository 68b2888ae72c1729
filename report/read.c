#include "report/read.h"

#include "mime/header.h"
#include "mime/parts.h"
#include "report/patterns.h"
#include "report/read_fields.h"

enum { PART_LIMIT = 4 << 20 };

enum stage { STAGE_SEEKING, STAGE_FOUND_EMPTY, STAGE_FOUND };

struct search {
    struct arena *arena;
    struct report_reading *reading;
    enum stage stage;
    const char *returned_id;
    bool failed;
    struct outcome *why;
};

static struct text leaf_text(struct search *search, GMimeObject *part)
{
    struct text content = text_new(search->arena);
    GMimeStream *stream = mime_open_leaf(GMIME_PART(part));

    search->failed |= !mime_read(stream, PART_LIMIT, &content, search->why);
    g_object_unref(stream);
    return content;
}

static const char *returned_id(struct search *search, GMimeObject *part)
{
    struct arena *arena = search->arena;

    if (GMIME_IS_PART(part)) {
        struct text content = leaf_text(search, part);
        struct header header = header_scan(arena, bytes_trim(text_bytes(&content)));

        return header_text(arena, &header, "Message-ID");
    }

    if (!GMIME_IS_MESSAGE_PART(part))
        return NULL;

    GMimeMessage *returned = g_mime_message_part_get_message(GMIME_MESSAGE_PART(part));
    if (returned == NULL)
        return NULL;

    const char *id = g_mime_object_get_header(GMIME_OBJECT(returned), "Message-ID");
    return id != NULL ? arena_string(arena, id) : NULL;
}

/* Takes the first report part that names a recipient, and then the part after it. */
static bool visit(void *context, GMimeObject *part, int depth)
{
    struct search *search = context;
    struct arena *arena = search->arena;
    const char *type = mime_type_of(arena, part);
    bool is_mdn = patterns_match_nocase(arena, type, PATTERNS("message/*disposition-notification"));
    bool is_dsn = patterns_match_nocase(arena, type, PATTERNS("message/*delivery-status"));

    (void)depth;
    if (search->stage == STAGE_FOUND) {
        search->returned_id = returned_id(search, part);
        return false;
    }
    /* A report inside the returned message is about something else. */
    if (GMIME_IS_MESSAGE_PART(part))
        return search->stage == STAGE_SEEKING;
    if (!is_mdn && !is_dsn)
        return true;
    if (!GMIME_IS_PART(part))
        return true;

    struct text fields = leaf_text(search, part);
    struct report_reading reading = {.is_mdn = is_mdn};
    report_fields_read(arena, text_bytes(&fields), &reading);
    *search->reading = reading;
    search->stage = reading.recipients.count > 0 ? STAGE_FOUND : STAGE_FOUND_EMPTY;
    return true;
}

/* A message saved with CR for line ends has become all body, or one long field. */
static struct content with_lf_line_ends(struct arena *arena, struct content content)
{
    struct bytes text = bytes_trim(content.start);

    if (content.fd >= 0 || bytes_contain(text, '\n'))
        return content;

    text = header_skip_preamble(bytes_of(bytes_with_lf(arena, text)));
    return (struct content){text, -1, text.length};
}

bool report_read(struct arena *arena, const struct content *content, struct report_reading *reading,
                 struct outcome *why)
{
    struct search search = {.arena = arena, .reading = reading, .why = why};
    struct content readable = with_lf_line_ends(arena, *content);
    GMimeObject *top;

    *reading = (struct report_reading){0};
    if (!mime_parse(&readable, &top, why))
        return false;
    mime_walk(top, 0, visit, &search);
    g_object_unref(top);
    if (search.failed)
        return false;
    if (search.stage == STAGE_SEEKING)
        return FAIL(why, "5.6.0",
                    "not an MDN or DSN: no part is a disposition-notification or delivery-status");
    if (search.stage == STAGE_FOUND_EMPTY)
        return FAIL(why, "5.6.0", "the report names no recipient");

    /* Exchange's MDNs name the message only in their own In-Reply-To. */
    struct header header = header_scan(arena, readable.start);
    const char *id = search.returned_id;
    if (id == NULL)
        id = header_text(arena, &header, "In-Reply-To");
    if (id != NULL && !report_fields_have(&reading->message, "original-message-id"))
        *PUSH(arena, &reading->message) =
            (struct report_field){"original-message-id", NULL, report_fields_id(arena, id)};
    return true;
}
