#include "mime/body.h"

#include "mime/charset.h"
#include "mime/html.h"
#include "mime/parts.h"

enum { TEXT_LIMIT = 16 << 20, KEPT_LIMIT = 64 << 20 };

static struct bytes with_crlf(struct arena *arena, struct bytes text)
{
    struct text out = text_new(arena);
    struct bytes line;

    for (struct bytes rest = text; bytes_cut(&rest, '\n', &line);) {
        bool has_lf = line.data + line.length < text.data + text.length;
        bool has_cr = line.length > 0 && line.data[line.length - 1] == '\r';

        text_add_bytes(&out, line);
        if (has_lf)
            text_add(&out, has_cr ? "\n" : "\r\n");
    }
    return text_bytes(&out);
}

static bool read_raw(struct body *body, GMimeStream *stream, struct text *all, struct outcome *why)
{
    struct bytes empty_line;

    if (!mime_read(stream, body->header_length + TEXT_LIMIT, all, why))
        return false;
    if (all->length < body->header_length)
        return FAIL(why, "4.3.0", "the temporary file is cut short");

    struct bytes rest = bytes_from(text_bytes(all), body->header_length);
    if (bytes_have_prefix(rest, "\n") || bytes_have_prefix(rest, "\r\n"))
        bytes_cut(&rest, '\n', &empty_line);
    body->raw = with_crlf(body->arena, rest);
    return true;
}

bool body_load_raw(struct body *body, struct outcome *why)
{
    if (body->raw.data != NULL)
        return true;

    GMimeStream *stream = mime_open(&body->content);
    struct arena scratch = {0};
    struct text all = text_new(&scratch);
    bool ok = read_raw(body, stream, &all, why);

    g_object_unref(stream);
    arena_free(&scratch);
    return ok;
}

static void add_own_text(struct body *body, struct body_part *part, const char *text)
{
    part->own_texts[part->own_text_count++] =
        with_crlf(body->arena, bytes_of(text != NULL ? text : ""));
}

static void describe_leaf(struct body *body, struct body_part *part, GMimeObject *leaf)
{
    const char *charset = g_mime_object_get_content_type_parameter(leaf, "charset");
    GMimeDataWrapper *wrapper = g_mime_part_get_content(GMIME_PART(leaf));

    part->is_leaf = true;
    if (charset != NULL)
        part->charset = arena_string(body->arena, charset);
    if (wrapper == NULL)
        return;

    /* The parser has left the content where it was, as a piece of the message's stream. */
    const GMimeStream *piece = g_mime_data_wrapper_get_stream(wrapper);
    part->start = piece->bound_start;
    part->end = piece->bound_end;
    part->encoding = (int)g_mime_data_wrapper_get_encoding(wrapper);
}

static const char *header_of(struct body *body, GMimeObject *object)
{
    return gmime_adopt(body->arena, g_mime_object_get_headers(object, NULL));
}

static void add_part(struct body *body, GMimeObject *object, const char *header);

static void add_attached(struct body *body, struct body_part *part, GMimeMessage *attached)
{
    if (attached == NULL)
        return;

    const char *header = header_of(body, GMIME_OBJECT(attached));
    add_own_text(body, part, header);
    if (g_mime_message_get_mime_part(attached) != NULL)
        add_part(body, g_mime_message_get_mime_part(attached), header);
}

static void add_part(struct body *body, GMimeObject *object, const char *header)
{
    size_t index = body->parts.count;
    struct body_part *part = PUSH(body->arena, &body->parts);

    part->type = mime_type_of(body->arena, object);
    part->header = header_scan(body->arena, bytes_of(header));
    if (GMIME_IS_PART(object))
        describe_leaf(body, part, object);
    if (GMIME_IS_MULTIPART(object)) {
        GMimeMultipart *multipart = GMIME_MULTIPART(object);

        add_own_text(body, part, g_mime_multipart_get_prologue(multipart));
        add_own_text(body, part, g_mime_multipart_get_epilogue(multipart));
        for (int i = 0; i < g_mime_multipart_get_count(multipart); i++) {
            GMimeObject *child = g_mime_multipart_get_part(multipart, i);

            add_part(body, child, header_of(body, child));
        }
    }
    if (GMIME_IS_MESSAGE_PART(object))
        add_attached(body, part, g_mime_message_part_get_message(GMIME_MESSAGE_PART(object)));

    /* Adding its descendants may have moved the list. */
    body->parts.items[index].descendants = body->parts.count - index - 1;
}

bool body_load_parts(struct body *body, struct outcome *why)
{
    GMimeObject *top;

    if (body->parts.count > 0)
        return true;
    if (!mime_parse(&body->content, &top, why))
        return false;
    add_part(body, top, header_of(body, top));
    g_object_unref(top);
    return true;
}

static bool is_html(const struct body_part *leaf)
{
    return equal_nocase(leaf->type, "text/html") ||
           equal_nocase(leaf->type, "application/xhtml+xml");
}

static struct bytes present(struct arena *arena, const struct body_part *leaf, enum body_view view,
                            struct text *content)
{
    struct text converted = text_new(content->arena);

    if (!is_html(leaf) && !bytes_have_prefix_nocase(bytes_of(leaf->type), "text/"))
        return (struct bytes){bytes_string(arena, text_bytes(content)), content->length};
    charset_add_as_utf8(&converted, leaf->charset, text_bytes(content));
    if (view == BODY_DECODED)
        return with_crlf(arena, text_bytes(&converted));

    struct text seen = text_new(arena);
    html_add_text(&seen, text_bytes(&converted));
    return text_bytes(&seen);
}

bool body_leaf_text(struct body *body, struct body_part *leaf, enum body_view view,
                    struct arena *scratch, struct bytes *text, struct outcome *why)
{
    if (!is_html(leaf))
        view = BODY_DECODED;
    *text = leaf->kept[view];
    if (text->data != NULL)
        return true;

    struct arena reading = {0};
    struct text content = text_new(&reading);
    bool keeps = body->kept_size < KEPT_LIMIT;
    GMimeStream *whole = mime_open(&body->content);
    GMimeStream *piece = g_mime_stream_substream(whole, leaf->start, leaf->end);
    GMimeStream *decoded = mime_open_decoded(piece, (GMimeContentEncoding)leaf->encoding);
    bool ok = mime_read(decoded, TEXT_LIMIT, &content, why);

    g_object_unref(decoded);
    g_object_unref(piece);
    g_object_unref(whole);
    if (ok)
        *text = present(keeps ? body->arena : scratch, leaf, view, &content);
    if (ok && keeps) {
        leaf->kept[view] = *text;
        body->kept_size += text->length;
    }
    arena_free(&reading);
    return ok;
}
