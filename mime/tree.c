#include "mime/tree.h"

#include "mime/weigh.h"

GMimeStream *mime_open(const struct content *content)
{
    library_start();
    if (content->fd < 0)
        return g_mime_stream_mem_new_with_buffer(content->start.data, content->start.length);

    GMimeStream *stream = g_mime_stream_fs_new_with_bounds(content->fd, 0, (gint64)content->size);
    g_mime_stream_fs_set_owner(GMIME_STREAM_FS(stream), FALSE);
    return stream;
}

bool mime_parse(const struct content *content, GMimeObject **top, struct outcome *why)
{
    GMimeStream *stream = mime_open(content);
    bool light = weigh_message(stream, why);

    g_object_unref(stream);
    if (!light)
        return false;
    stream = mime_open(content);

    GMimeParser *parser = g_mime_parser_new_with_stream(stream);
    *top = g_mime_parser_construct_part(parser, NULL);
    g_object_unref(parser);
    g_object_unref(stream);
    return *top != NULL || FAIL(why, "5.7.1", "the message is too malformed to be inspected");
}

bool mime_walk(GMimeObject *part, int depth, mime_visitor *visit, void *context)
{
    if (part == NULL)
        return true;
    if (!visit(context, part, depth))
        return false;
    if (GMIME_IS_MESSAGE_PART(part)) {
        GMimeMessage *attached = g_mime_message_part_get_message(GMIME_MESSAGE_PART(part));

        return attached == NULL ||
               mime_walk(g_mime_message_get_mime_part(attached), depth + 1, visit, context);
    }
    for (int i = 0;
         GMIME_IS_MULTIPART(part) && i < g_mime_multipart_get_count(GMIME_MULTIPART(part)); i++)
        if (!mime_walk(g_mime_multipart_get_part(GMIME_MULTIPART(part), i), depth + 1, visit,
                       context))
            return false;
    return true;
}

GMimeStream *mime_open_leaf(GMimePart *leaf)
{
    GMimeDataWrapper *wrapper = g_mime_part_get_content(leaf);

    if (wrapper == NULL)
        return g_mime_stream_mem_new();

    GMimeContentEncoding encoding = g_mime_data_wrapper_get_encoding(wrapper);
    GMimeStream *raw = g_mime_data_wrapper_get_stream(wrapper);
    g_mime_stream_reset(raw);

    GMimeStream *decoded = g_mime_stream_filter_new(raw);
    if (encoding == GMIME_CONTENT_ENCODING_BASE64 ||
        encoding == GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE ||
        encoding == GMIME_CONTENT_ENCODING_UUENCODE) {
        GMimeFilter *filter = g_mime_filter_basic_new(encoding, FALSE);

        g_mime_stream_filter_add(GMIME_STREAM_FILTER(decoded), filter);
        g_object_unref(filter);
    }
    return decoded;
}

bool mime_read(GMimeStream *stream, size_t length, struct text *content)
{
    enum { STEP = 16384 };

    /* A filter may yield nothing for a while before its end. */
    while (content->length < length && !g_mime_stream_eos(stream)) {
        ssize_t got = g_mime_stream_read(stream, text_reserve(content, STEP), STEP);

        if (got < 0)
            return g_mime_stream_eos(stream);
        text_set_length(content, content->length + (size_t)got);
    }
    return true;
}
