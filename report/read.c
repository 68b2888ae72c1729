#include "report/read.h"

#include "mime/split.h"
#include "report/patterns.h"
#include "report/read_fields.h"

enum { PART_LIMIT = 4 << 20 };

enum stage { STAGE_SEEKING, STAGE_FOUND_EMPTY, STAGE_FOUND };

static const char *returned_id(struct arena *arena, const struct mime_part *part)
{
    struct bytes header =
        bytes_trim(transfer_decode(arena, part->encoding, part->body, PART_LIMIT));

    if (part->kind == PART_MULTIPART)
        return NULL;
    return mime_take_field(arena, &header, "Message-ID");
}

/* Takes the first report part that names a recipient, and the Message-ID in the part after it. */
static enum stage find_report(struct arena *arena, struct bytes message,
                              struct report_reading *reading, const char **id)
{
    struct mime_parts parts = mime_split(arena, message, READ_EXACT_DELIMITER);
    enum stage stage = STAGE_SEEKING;

    EACH (part, &parts) {
        const char *type = part->type;
        bool is_mdn =
            patterns_match_nocase(arena, type, PATTERNS("message/*disposition-notification"));
        bool is_dsn = patterns_match_nocase(arena, type, PATTERNS("message/*delivery-status"));

        if (stage == STAGE_FOUND) {
            *id = returned_id(arena, part);
            break;
        }
        /* A report inside the returned message is about something else. */
        if (part->kind == PART_MESSAGE && stage != STAGE_SEEKING)
            break;
        if (!is_mdn && !is_dsn)
            continue;

        struct bytes fields = transfer_decode(arena, part->encoding, part->body, PART_LIMIT);
        fields.data = bytes_string(arena, fields);
        *reading = (struct report_reading){.is_mdn = is_mdn};
        report_fields_read(arena, fields, reading);
        stage = reading->recipients.count > 0 ? STAGE_FOUND : STAGE_FOUND_EMPTY;
    }
    return stage;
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
    struct content readable = with_lf_line_ends(arena, *content);
    struct bytes message;
    const char *id = NULL;

    *reading = (struct report_reading){0};
    if (!content_map(&readable, &message, why))
        return false;

    enum stage stage = find_report(arena, message, reading, &id);
    content_unmap(&readable, message);
    if (stage == STAGE_SEEKING)
        return FAIL(why, "5.6.0",
                    "not an MDN or DSN: no part is a disposition-notification or delivery-status");
    if (stage == STAGE_FOUND_EMPTY)
        return FAIL(why, "5.6.0", "the report names no recipient");

    /* Exchange's MDNs name the message only in their own In-Reply-To. */
    struct header header = header_scan(arena, readable.start);
    if (id == NULL)
        id = header_text(arena, &header, "In-Reply-To");
    if (id != NULL && !report_fields_have(&reading->message, "original-message-id"))
        *PUSH(arena, &reading->message) =
            (struct report_field){"original-message-id", NULL, report_fields_id(arena, id)};
    return true;
}
