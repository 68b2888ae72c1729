#include "mime/parts.h"

#include "mime/header.h"
#include "mime/parameters.h"
#include "mime/weigh.h"

/* GMime's parser takes a failed read for the end of the message. This stream remembers it. */
struct watched_file {
    GMimeStreamFs file;
    bool failed;
};

static ssize_t read_watched(GMimeStream *stream, char *buffer, size_t size)
{
    const GMimeStreamClass *plain = g_type_class_peek(GMIME_TYPE_STREAM_FS);
    ssize_t got = plain->read(stream, buffer, size);

    if (got <= 0 && stream->position < stream->bound_end)
        ((struct watched_file *)stream)->failed = true;
    return got;
}

static void set_up_watched(void *class, void *data)
{
    (void)data;
    ((GMimeStreamClass *)class)->read = read_watched;
}

static GType watched_type(void)
{
    /* Several modules hold this code, and a process can register a name only once. */
    static const char name[] = "DoorstepWatchedFile";
    GType type = g_type_from_name(name);

    if (type != 0)
        return type;
    return g_type_register_static_simple(GMIME_TYPE_STREAM_FS, name, sizeof(GMimeStreamFsClass),
                                         set_up_watched, sizeof(struct watched_file), NULL, 0);
}

GMimeStream *mime_open(const struct content *content)
{
    gmime_start();
    if (content->fd < 0)
        return g_mime_stream_mem_new_with_buffer(content->start.data, content->start.length);

    GMimeStreamFs *file = g_object_new(watched_type(), NULL);
    file->fd = content->fd;
    g_mime_stream_fs_set_owner(file, FALSE);
    g_mime_stream_construct(GMIME_STREAM(file), 0, (gint64)content->size);
    return GMIME_STREAM(file);
}

static bool fail_to_read(struct outcome *why)
{
    return FAIL(why, "4.3.0", "cannot read the message from its temporary file");
}

static bool check_reads(GMimeStream *stream, struct outcome *why)
{
    if (GMIME_IS_STREAM_FS(stream) && ((struct watched_file *)stream)->failed)
        return fail_to_read(why);
    return true;
}

static bool check_parsed(GMimeStream *stream, const GMimeObject *top, struct outcome *why)
{
    if (!check_reads(stream, why))
        return false;

    /* At a field name longer than its buffer, the parser returns the parts that it has so far. */
    if (top == NULL || !g_mime_stream_eos(stream))
        return FAIL(why, "5.7.1", "the message is too malformed to be inspected");
    return true;
}

static bool parse(GMimeStream *stream, GMimeObject **top, struct outcome *why)
{
    GMimeParser *parser = g_mime_parser_new_with_stream(stream);

    *top = g_mime_parser_construct_part(parser, NULL);
    g_object_unref(parser);
    if (check_parsed(stream, *top, why))
        return true;
    if (*top != NULL)
        g_object_unref(*top);
    return false;
}

bool mime_parse(const struct content *content, GMimeObject **top, struct outcome *why)
{
    GMimeStream *weighed = mime_open(content);
    bool ok = weigh_message(weighed, why) && check_reads(weighed, why);

    g_object_unref(weighed);
    if (!ok)
        return false;

    GMimeStream *parsed = mime_open(content);
    ok = parse(parsed, top, why);
    g_object_unref(parsed);
    return ok;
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

GMimeStream *mime_open_decoded(GMimeStream *raw, GMimeContentEncoding encoding)
{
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

GMimeStream *mime_open_leaf(GMimePart *leaf)
{
    GMimeDataWrapper *wrapper = g_mime_part_get_content(leaf);

    if (wrapper == NULL)
        return g_mime_stream_mem_new();

    GMimeStream *raw = g_mime_data_wrapper_get_stream(wrapper);
    g_mime_stream_reset(raw);
    return mime_open_decoded(raw, g_mime_data_wrapper_get_encoding(wrapper));
}

bool mime_read(GMimeStream *stream, size_t length, struct text *content, struct outcome *why)
{
    enum { STEP = 16384 };

    /* A filter may yield nothing for a while before its end. */
    while (content->length < length && !g_mime_stream_eos(stream)) {
        ssize_t got = g_mime_stream_read(stream, text_reserve(content, STEP), STEP);

        if (got < 0)
            return g_mime_stream_eos(stream) || fail_to_read(why);
        text_set_length(content, content->length + (size_t)got);
    }
    return true;
}

static const char *parameter_of(struct arena *arena, GMimeObject *part, const char *field_name,
                                const char *name)
{
    GMimeHeader *field =
        g_mime_header_list_get_header(g_mime_object_get_header_list(part), field_name);

    if (field == NULL)
        return NULL;

    struct field folded = {.value = bytes_of(g_mime_header_get_raw_value(field))};
    struct strings values = parameters_named(arena, field_text(arena, &folded), name);
    return values.count > 0 ? values.items[0] : NULL;
}

const char *mime_file_name(struct arena *arena, GMimeObject *part)
{
    const char *name = parameter_of(arena, part, "Content-Disposition", "filename");

    if (name != NULL)
        return name;
    return parameter_of(arena, part, "Content-Type", "name");
}

const char *mime_type_of(struct arena *arena, GMimeObject *part)
{
    return gmime_adopt(arena,
                       g_mime_content_type_get_mime_type(g_mime_object_get_content_type(part)));
}
