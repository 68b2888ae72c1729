#include "report/read.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/field_lexer.h"
#include "mime/header.h"
#include "mime/parts.h"
#include "mime/xtext.h"

enum { PART_LIMIT = 4 << 20 };

static const char *const message_fields[] = {
    "Original-Envelope-Id", "Reporting-MTA",       "DSN-Gateway",
    "Received-From-MTA",    "Arrival-Date",        "Reporting-UA",
    "MDN-Gateway",          "Original-Message-ID", NULL};
static const char *const recipient_fields[] = {"Original-Recipient",
                                               "Final-Recipient",
                                               "Action",
                                               "Status",
                                               "Remote-MTA",
                                               "Diagnostic-Code",
                                               "Last-Attempt-Date",
                                               "Final-Log-ID",
                                               "Will-Retry-Until",
                                               "Disposition",
                                               NULL};
static const char *const typed_fields[] = {
    "Original-Recipient", "Final-Recipient", "Reporting-MTA",   "Remote-MTA", "Received-From-MTA",
    "DSN-Gateway",        "MDN-Gateway",     "Diagnostic-Code", NULL};

struct search {
    struct arena *arena;
    struct report_reading *reading;
    struct text fields;
    struct outcome *why;
    bool found, failed;
    const char *returned_id;
};

static bool has_field(const struct report_fields *fields, const char *name)
{
    EACH (field, fields)
        if (equal_nocase(field->name, name))
            return true;
    return false;
}

static struct report_field read_field(struct arena *arena, const struct field *field)
{
    struct report_field read = {lower_case(arena, bytes_string(arena, field->name)), NULL,
                                printable(arena, bytes_of(field_text(arena, field)), PART_LIMIT)};
    struct lexer lexer = {arena, read.value};
    const char *word = lexer_word(&lexer, ";");

    if (word != NULL &&
        (bytes_equal_nocase(field->name, "Action") || bytes_equal_nocase(field->name, "Status"))) {
        read.value = lower_case(arena, word);
    } else if (word != NULL && field_is_one_of(field, typed_fields) && lexer_take(&lexer, ';')) {
        read.type = lower_case(arena, word);
        read.value = lexer.at + strspn(lexer.at, " ");

        const char *plain = equal_nocase(word, "utf-8") ? unitext_decode(arena, read.value) : NULL;
        read.value = plain != NULL ? plain : read.value;
    }
    return read;
}

/* Real reports leave out empty lines or add them, so the names of fields decide where they go. */
static void read_groups(struct arena *arena, struct bytes rest, struct report_reading *reading)
{
    struct report_fields *recipient = NULL;
    struct bytes empty_line;
    struct field field;

    do {
        while (header_take(&rest, &field)) {
            struct report_field read = read_field(arena, &field);
            bool opens =
                field_is_one_of(&field, recipient_fields) &&
                (recipient == NULL || (!reading->is_mdn && has_field(recipient, read.name)));

            if (opens)
                recipient = PUSH(arena, &reading->recipients);

            struct report_fields *group =
                recipient == NULL || field_is_one_of(&field, message_fields) ? &reading->message
                                                                             : recipient;
            if (field.name.length > 0 && group->count < 1000)
                *PUSH(arena, group) = read;
        }
        if (!reading->is_mdn && recipient != NULL && has_field(recipient, "action"))
            recipient = NULL;
    } while (bytes_cut(&rest, '\n', &empty_line));
}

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

    GMimeMessage *returned = GMIME_IS_MESSAGE_PART(part)
                                 ? g_mime_message_part_get_message(GMIME_MESSAGE_PART(part))
                                 : NULL;
    const char *id =
        returned != NULL ? g_mime_object_get_header(GMIME_OBJECT(returned), "Message-ID") : NULL;
    return id != NULL ? arena_string(arena, id) : NULL;
}

/* Takes the first report part, and then the part after it. */
static bool visit(void *context, GMimeObject *part, int depth)
{
    struct search *search = context;
    GMimeContentType *type = g_mime_object_get_content_type(part);
    struct bytes subtype = bytes_of(g_mime_content_type_get_media_subtype(type));

    (void)depth;
    if (search->found) {
        search->returned_id = returned_id(search, part);
        return false;
    }
    if (bytes_have_prefix_nocase(subtype, "global-"))
        subtype = bytes_from(subtype, strlen("global-"));
    search->reading->is_mdn = bytes_equal_nocase(subtype, "disposition-notification");
    search->found = GMIME_IS_PART(part) && g_mime_content_type_is_type(type, "message", "*") &&
                    (search->reading->is_mdn || bytes_equal_nocase(subtype, "delivery-status"));
    if (search->found)
        search->fields = leaf_text(search, part);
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
    if (!search.found)
        return FAIL(why, "5.6.0",
                    "not an MDN or DSN: no part is a disposition-notification or delivery-status");
    read_groups(arena, text_bytes(&search.fields), reading);
    if (search.returned_id != NULL && !has_field(&reading->message, "original-message-id"))
        *PUSH(arena, &reading->message) = (struct report_field){
            "original-message-id", NULL,
            printable(arena, bytes_trim(bytes_of(search.returned_id)), PART_LIMIT)};
    return true;
}
