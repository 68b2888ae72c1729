#include "report/compose.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/decode.h"
#include "mime/domain.h"
#include "mime/encode.h"
#include "mime/field_lexer.h"

enum { LINE_LIMIT = 998, ID_LIMIT = 900, REFERENCES_KEPT = 20 };

enum line_data classify_data(struct bytes content)
{
    struct bytes rest = content, line;

    if (bytes_contain(content, '\0') || bytes_contain(content, '\r'))
        return DATA_BINARY;
    while (bytes_cut(&rest, '\n', &line))
        if (line.length > LINE_LIMIT)
            return DATA_BINARY;
    return is_ascii(content) ? DATA_7BIT : DATA_8BIT;
}

void compose_content(GMimePart *leaf, struct bytes content, GMimeContentEncoding encoding)
{
    GMimeStream *stream = g_mime_stream_mem_new_with_buffer(content.data, content.length);
    GMimeDataWrapper *wrapper =
        g_mime_data_wrapper_new_with_stream(stream, GMIME_CONTENT_ENCODING_DEFAULT);

    g_mime_part_set_content(leaf, wrapper);
    g_mime_part_set_content_encoding(leaf, encoding);
    g_object_unref(wrapper);
    g_object_unref(stream);
}

static GMimeObject *new_part(const char *type, const char *subtype, struct bytes content,
                             GMimeContentEncoding encoding)
{
    gmime_start();

    GMimePart *part = g_mime_part_new_with_type(type, subtype);
    compose_content(part, content, encoding);
    return GMIME_OBJECT(part);
}

GMimeObject *compose_part(const char *type, struct bytes content)
{
    static const GMimeContentEncoding encodings[] = {[DATA_7BIT] = GMIME_CONTENT_ENCODING_7BIT,
                                                     [DATA_8BIT] = GMIME_CONTENT_ENCODING_8BIT,
                                                     [DATA_BINARY] =
                                                         GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE};
    const char *subtype = strchr(type, '/') + 1;
    enum line_data data = classify_data(content);

    /* RFC 2046 section 5.2.1 forbids encoding message/rfc822. */
    if (!bytes_have_prefix_nocase(bytes_of(type), "text/"))
        return new_part("message", subtype, content, encodings[data]);
    return new_part("text", subtype, content,
                    encodings[data == DATA_7BIT ? DATA_7BIT : DATA_BINARY]);
}

GMimeObject *compose_text(const char *subtype, const char *text)
{
    char type[32];

    snprintf(type, sizeof type, "text/%s", subtype);

    GMimeObject *part = compose_part(type, bytes_of(text));
    g_mime_object_set_content_type_parameter(part, "charset", "utf-8");
    return part;
}

GMimeObject *compose_wording(const struct wording *wording)
{
    GMimeObject *part = compose_text("plain", wording->text);

    if (wording->language != NULL)
        g_mime_object_set_header(part, "Content-Language", wording->language, NULL);
    return part;
}

void compose_add(GMimeMultipart *container, GMimeObject *part)
{
    g_mime_multipart_add(container, part);
    g_object_unref(part);
}

/* GMime would put encoded words or punycode where RFC 6532 wants plain UTF-8. */
static void set_raw(GMimeMessage *message, const char *name, const char *raw)
{
    GMimeHeaderList *fields = g_mime_object_get_header_list(GMIME_OBJECT(message));

    g_mime_header_list_set(fields, name, "", NULL);
    g_mime_header_set_raw_value(g_mime_header_list_get_header(fields, name), raw);
}

void compose_field(const struct facts *facts, GMimeMessage *message, const char *name,
                   const char *value)
{
    set_raw(message, name,
            arena_format(facts->arena, " %s\n", printable(facts->arena, bytes_of(value), 960)));
}

const char *compose_date(struct arena *arena, time_t when)
{
    GDateTime *date = g_date_time_new_from_unix_local(when);
    const char *text = gmime_adopt(arena, g_mime_utils_header_format_date(date));

    g_date_time_unref(date);
    return text;
}

/* An id outside ASCII would make the answer need SMTPUTF8, which only an address may do. */
static struct strings usable_ids(const struct facts *facts, const char *value)
{
    struct strings ids = decode_message_ids(facts->arena, value), usable = {0};
    bool needs_utf8_anyway = !is_ascii(bytes_of(facts->sender));

    EACH (id, &ids)
        if (needs_utf8_anyway || is_ascii(bytes_of(*id)))
            strings_add(facts->arena, &usable, *id);
    return usable;
}

static struct strings ids_in(const struct facts *facts, const char *name)
{
    const char *value = header_text(facts->arena, facts->header, name);

    return usable_ids(facts, value != NULL ? value : "");
}

const char *original_message_id(const struct facts *facts)
{
    const char *value = header_text(facts->arena, facts->header, "Message-ID");

    if (value == NULL || value[0] == '\0')
        return NULL;

    const char *start = strchr(value, '<'), *end = start != NULL ? strchr(start, '>') : NULL;
    /* Some programs leave the brackets out. */
    if (start == NULL)
        value = arena_format(facts->arena, "<%s>", value);
    else if (end != NULL)
        value = arena_copy(facts->arena, start, (size_t)(end - start) + 1);
    return strlen(value) > 2 && strlen(value) <= ID_LIMIT ? value : NULL;
}

/* RFC 5322 section 3.6.4. */
static void thread_under_original(const struct facts *facts, GMimeMessage *message)
{
    const char *id = original_message_id(facts);
    struct strings own = usable_ids(facts, id != NULL ? id : "");
    struct strings thread = ids_in(facts, "References");

    if (own.count == 0)
        return;
    id = own.items[0];
    if (thread.count == 0 && ids_in(facts, "In-Reply-To").count == 1)
        thread = ids_in(facts, "In-Reply-To");
    strings_add(facts->arena, &thread, id);
    if (thread.count > REFERENCES_KEPT)
        thread = (struct strings){thread.items + thread.count - REFERENCES_KEPT, REFERENCES_KEPT};
    compose_field(facts, message, "In-Reply-To", id);
    set_raw(message, "References",
            arena_format(facts->arena, " %s\n", strings_join(facts->arena, &thread, "\n ")));
}

const char *compose_name_in(struct arena *arena, const char *author)
{
    const char *comment = strchr(author, '(');
    struct lexer lexer = {arena, author};
    struct strings words = {0};

    for (const char *word; (word = lexer_word(&lexer, "<")) != NULL;)
        strings_add(arena, &words, word);
    if (lexer_take(&lexer, '<'))
        return decode_text(arena, strings_join(arena, &words, " "));
    if (comment == NULL)
        return "";
    return decode_text(arena, arena_copy(arena, comment + 1, strcspn(comment + 1, ")")));
}

GMimeMessage *compose_message(const struct facts *facts, const char *from_name, const char *from,
                              const char *to, const char *subject)
{
    struct arena *arena = facts->arena;

    gmime_start();

    GMimeMessage *message = g_mime_message_new(FALSE);
    struct text author = text_new(arena), topic = text_new(arena);

    if (from_name != NULL && from_name[0] != '\0')
        encode_mailbox(&author, "From", from_name, printable(arena, bytes_of(from), 700));
    else
        text_format(&author, "From: %s\n", printable(arena, bytes_of(from), 960));
    encode_text_field(&topic, "Subject", printable(arena, bytes_of(subject), 700));
    set_raw(message, "From", strchr(author.data, ':') + 1);
    compose_field(facts, message, "To", to);
    set_raw(message, "Subject", strchr(topic.data, ':') + 1);
    compose_field(facts, message, "Date", compose_date(arena, time(NULL)));
    compose_field(facts, message, "Message-ID",
                  arena_format(arena, "<%s@%s>", gmime_adopt(arena, g_uuid_string_random()),
                               domain_to_ascii(arena, facts->hostname)));
    return message;
}

GMimeMessage *compose_answer(const struct facts *facts, const char *from_name, const char *from,
                             const char *to, const char *subject)
{
    GMimeMessage *message = compose_message(facts, from_name, from, to, subject);

    thread_under_original(facts, message);
    compose_field(facts, message, "Auto-Submitted", "auto-replied");
    return message;
}

struct bytes compose_finish(struct arena *arena, GMimeMessage *message, GMimeObject *body)
{
    GMimeStream *stream = g_mime_stream_mem_new();

    g_mime_message_set_mime_part(message, body);
    /* A write to memory cannot fail: GLib aborts when there is none left. */
    g_mime_object_write_to_stream(GMIME_OBJECT(message), NULL, stream);

    const GByteArray *array = g_mime_stream_mem_get_byte_array(GMIME_STREAM_MEM(stream));
    struct bytes written = {arena_copy(arena, (const char *)array->data, array->len), array->len};
    g_object_unref(stream);
    g_object_unref(body);
    g_object_unref(message);
    return written;
}
