#include "report/reply_body.h"

#include <cmark.h>
#include <stdlib.h>
#include <string.h>

#include "mime/base/utf8.h"
#include "mime/split.h"
#include "report/compose.h"

enum { COLON_LIMIT = 4000, HEADER_LIMIT = 16 << 10 };

/* RFC 7763. Without CMARK_OPT_UNSAFE, raw HTML and links that run scripts are left out. */
static GMimeObject *markdown_alternatives(GMimeContentType *type, const char *text)
{
    const char *variant = g_mime_content_type_get_parameter(type, "variant");
    char *html = cmark_markdown_to_html(text, strlen(text), CMARK_OPT_SAFE);
    GMimeMultipart *alternatives = g_mime_multipart_new_with_subtype("alternative");
    GMimeObject *source = compose_text("markdown", text);

    if (variant != NULL)
        g_mime_object_set_content_type_parameter(source, "variant", variant);
    compose_add(alternatives, compose_text("plain", text));
    compose_add(alternatives, source);
    compose_add(alternatives, compose_text("html", html));
    free(html);
    return GMIME_OBJECT(alternatives);
}

/* Drops the reference to a stream in memory that has been written. */
static struct bytes take_written(struct arena *arena, GMimeStream *stream)
{
    const GByteArray *array = g_mime_stream_mem_get_byte_array(GMIME_STREAM_MEM(stream));
    struct bytes bytes = {(const char *)array->data, array->len};

    bytes.data = bytes_string(arena, bytes);
    g_object_unref(stream);
    return bytes;
}

static void encode_leaf(struct arena *arena, GMimeObject *part)
{
    GMimeDataWrapper *wrapper = g_mime_part_get_content(GMIME_PART(part));

    if (wrapper == NULL)
        return;

    GMimeStream *stream = g_mime_data_wrapper_get_stream(wrapper);
    GMimeStream *copy = g_mime_stream_mem_new();
    g_mime_stream_reset(stream);
    g_mime_stream_write_to_stream(stream, copy);

    struct bytes as_written = take_written(arena, copy);
    if (classify_data(as_written) == DATA_7BIT)
        return;

    bool is_text = g_mime_content_type_is_type(g_mime_object_get_content_type(part), "text", "*");
    GMimeStream *decoded = g_mime_stream_mem_new();
    g_mime_data_wrapper_write_to_stream(wrapper, decoded);
    compose_content(GMIME_PART(part), take_written(arena, decoded),
                    is_text ? GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE
                            : GMIME_CONTENT_ENCODING_BASE64);
    /* A script is UTF-8, whatever the part says of itself. */
    if (is_text && !is_ascii(as_written))
        g_mime_object_set_content_type_parameter(part, "charset", "utf-8");
}

/* It and all that is in it. */
static void encode_part(struct arena *arena, GMimeObject *part)
{
    GMimeHeaderList *fields = g_mime_object_get_header_list(part);

    /* GMime writes a parsed field as it was, and encodes one that is set. */
    for (int i = 0; i < g_mime_header_list_get_count(fields); i++) {
        GMimeHeader *field = g_mime_header_list_get_header_at(fields, i);

        if (classify_data(bytes_of(g_mime_header_get_raw_value(field))) != DATA_7BIT)
            g_mime_header_set_value(field, NULL,
                                    arena_string(arena, g_mime_header_get_value(field)), "utf-8");
    }
    if (GMIME_IS_PART(part))
        encode_leaf(arena, part);
    if (GMIME_IS_MESSAGE_PART(part)) {
        GMimeMessage *attached = g_mime_message_part_get_message(GMIME_MESSAGE_PART(part));

        if (attached != NULL && g_mime_message_get_mime_part(attached) != NULL)
            encode_part(arena, g_mime_message_get_mime_part(attached));
    }
    if (GMIME_IS_MULTIPART(part)) {
        GMimeMultipart *multipart = GMIME_MULTIPART(part);

        /* No reader shows these, and they cannot be encoded. */
        g_mime_multipart_set_prologue(multipart, NULL);
        g_mime_multipart_set_epilogue(multipart, NULL);
        for (int i = 0; i < g_mime_multipart_get_count(multipart); i++)
            encode_part(arena, g_mime_multipart_get_part(multipart, i));
    }
}

/* In an attached message's addresses, GMime recurses at each colon and takes quadratic time. */
static bool is_safe_to_parse(struct arena *arena, const char *text)
{
    struct mime_parts parts = mime_split(arena, bytes_of(text), READ_EXACT_DELIMITER);
    size_t colons = 0;

    EACH (part, &parts)
        if (part->header.length > HEADER_LIMIT)
            return false;
    for (const char *at = text; *at != '\0'; at++)
        colons += *at == ':';
    return colons <= COLON_LIMIT;
}

/* NULL if GMime does not read it to its end. */
static GMimeObject *parse_entity(const char *text)
{
    GMimeStream *stream = g_mime_stream_mem_new_with_buffer(text, strlen(text));
    GMimeParser *parser = g_mime_parser_new_with_stream(stream);
    GMimeObject *entity = g_mime_parser_construct_part(parser, NULL);

    if (entity != NULL && !g_mime_stream_eos(stream)) {
        g_object_unref(entity);
        entity = NULL;
    }
    g_object_unref(parser);
    g_object_unref(stream);
    return entity;
}

/* RFC 5230 section 4.4. The entity has no say in the message's other fields. */
static GMimeObject *given_entity(struct arena *arena, const char *text)
{
    GMimeObject *entity = is_safe_to_parse(arena, text) ? parse_entity(text) : NULL;

    if (entity == NULL)
        return compose_text("plain", text);

    GMimeHeaderList *fields = g_mime_object_get_header_list(entity);
    for (int i = g_mime_header_list_get_count(fields); i-- > 0;) {
        const char *name = g_mime_header_get_name(g_mime_header_list_get_header_at(fields, i));

        if (!bytes_have_prefix_nocase(bytes_of(name), "Content-"))
            g_mime_header_list_remove_at(fields, i);
    }
    encode_part(arena, entity);
    return entity;
}

GMimeObject *reply_body(struct arena *arena, const struct reply *reply, const char *text)
{
    GMimeObject *body;

    gmime_start();
    if (reply->is_mime)
        return given_entity(arena, text);
    if (reply->type == NULL)
        return compose_text("plain", text);

    GMimeContentType *type = g_mime_content_type_parse(NULL, reply->type);
    if (g_mime_content_type_is_type(type, "text", "markdown"))
        body = markdown_alternatives(type, text);
    else
        body = compose_text("plain", text);
    g_object_unref(type);
    return body;
}
