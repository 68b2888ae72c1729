#include "report/reply_body.h"

#include <cmark.h>
#include <stdlib.h>
#include <string.h>

#include "mime/base/utf8.h"
#include "mime/parts.h"
#include "report/compose.h"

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

/* A read from memory cannot fail. This drops the reference to the stream. */
static struct bytes read_all(struct arena *arena, GMimeStream *stream)
{
    struct text content = text_new(arena);
    struct outcome ignored;

    mime_read(stream, SIZE_MAX, &content, &ignored);
    g_object_unref(stream);
    return text_bytes(&content);
}

static void encode_leaf(struct arena *arena, GMimeObject *part)
{
    GMimeDataWrapper *wrapper = g_mime_part_get_content(GMIME_PART(part));

    if (wrapper == NULL)
        return;

    GMimeStream *stream = g_mime_data_wrapper_get_stream(wrapper);
    g_mime_stream_reset(stream);

    struct bytes as_written = read_all(arena, g_object_ref(stream));
    if (classify_data(as_written) == DATA_7BIT)
        return;

    bool is_text = g_mime_content_type_is_type(g_mime_object_get_content_type(part), "text", "*");
    compose_content(GMIME_PART(part), read_all(arena, mime_open_leaf(GMIME_PART(part))),
                    is_text ? GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE
                            : GMIME_CONTENT_ENCODING_BASE64);
    /* A script is UTF-8, whatever the part says of itself. */
    if (is_text && !is_ascii(as_written))
        g_mime_object_set_content_type_parameter(part, "charset", "utf-8");
}

static bool encode_part(void *arena, GMimeObject *part, int depth)
{
    GMimeHeaderList *fields = g_mime_object_get_header_list(part);

    (void)depth;
    /* GMime writes a parsed field as it was, and encodes one that is set. */
    for (int i = 0; i < g_mime_header_list_get_count(fields); i++) {
        GMimeHeader *field = g_mime_header_list_get_header_at(fields, i);

        if (classify_data(bytes_of(g_mime_header_get_raw_value(field))) != DATA_7BIT)
            g_mime_header_set_value(field, NULL,
                                    arena_string(arena, g_mime_header_get_value(field)), "utf-8");
    }
    if (GMIME_IS_PART(part))
        encode_leaf(arena, part);
    if (GMIME_IS_MULTIPART(part)) {
        /* No reader shows these, and they cannot be encoded. */
        g_mime_multipart_set_prologue(GMIME_MULTIPART(part), NULL);
        g_mime_multipart_set_epilogue(GMIME_MULTIPART(part), NULL);
    }
    return true;
}

/* RFC 5230 section 4.4. The entity has no say in the message's other fields. */
static GMimeObject *given_entity(struct arena *arena, const char *text)
{
    GMimeObject *entity;
    struct outcome why;

    if (!mime_parse(&(struct content){bytes_of(text), -1, strlen(text)}, &entity, &why))
        return compose_text("plain", text);

    GMimeHeaderList *fields = g_mime_object_get_header_list(entity);
    for (int i = g_mime_header_list_get_count(fields); i-- > 0;) {
        const char *name = g_mime_header_get_name(g_mime_header_list_get_header_at(fields, i));

        if (!bytes_have_prefix_nocase(bytes_of(name), "Content-"))
            g_mime_header_list_remove_at(fields, i);
    }
    mime_walk(entity, 0, encode_part, arena);
    return entity;
}

GMimeObject *reply_body(struct arena *arena, const struct reply *reply, const char *text)
{
    GMimeObject *body;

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
