#include "mime/body.h"

#include <ctype.h>
#include <string.h>

#include "mime/base/utf8.h"
#include "mime/parts.h"

enum { TEXT_LIMIT = 16 << 20 };

struct walk {
    const struct body_reader *reader;
    struct outcome *why;
    bool failed;
};

static struct bytes with_crlf(struct arena *arena, struct bytes text)
{
    struct text out = text_new(arena);
    struct bytes line;

    for (struct bytes rest = text; bytes_cut(&rest, '\n', &line);) {
        text_add_bytes(&out, line);
        if (line.data + line.length < text.data + text.length)
            text_add(&out, line.length > 0 && line.data[line.length - 1] == '\r' ? "\n" : "\r\n");
    }
    return text_bytes(&out);
}

bool body_read_raw(const struct content *content, size_t header_length,
                   const struct body_reader *reader, struct outcome *why)
{
    GMimeStream *stream = mime_open(content);
    struct arena arena = {0};
    struct text all = text_new(&arena);
    bool ok =
        mime_read(stream, header_length + TEXT_LIMIT, &all, why) &&
        (all.length >= header_length || FAIL(why, "4.3.0", "the temporary file is cut short"));

    if (ok) {
        struct bytes body = bytes_from(text_bytes(&all), header_length);

        reader->take(reader->context,
                     with_crlf(&arena, bytes_from(body, bytes_have_prefix(body, "\r\n")
                                                            ? 2
                                                            : bytes_have_prefix(body, "\n"))));
    }
    g_object_unref(stream);
    arena_free(&arena);
    return ok;
}

/* Returns the length of the character reference that it took, or 0. */
static size_t add_reference(struct text *out, const char *at)
{
    static const char *const named[][2] = {{"&amp;", "&"},   {"&lt;", "<"},   {"&gt;", ">"},
                                           {"&quot;", "\""}, {"&apos;", "'"}, {"&nbsp;", " "}};
    bool is_hex = at[1] == '#' && (at[2] == 'x' || at[2] == 'X');
    char *end = NULL;

    EACH_ROW (name, named) {
        if (strncmp(at, (*name)[0], strlen((*name)[0])) == 0) {
            text_add(out, (*name)[1]);
            return strlen((*name)[0]);
        }
    }

    unsigned long code = at[1] == '#' ? strtoul(at + 2 + is_hex, &end, is_hex ? 16 : 10) : 0;
    if (code == 0 || code > 0x10ffff || *end != ';')
        return 0;
    utf8_add(out, (uint32_t)code);
    return (size_t)(end + 1 - at);
}

/* "html" is followed by a NUL. */
static struct bytes without_markup(struct arena *arena, struct bytes html)
{
    struct text out = text_new(arena);
    bool in_tag = false;

    for (size_t i = 0; i < html.length; i++) {
        const char *at = html.data + i;
        size_t taken = !in_tag && *at == '&' ? add_reference(&out, at) : 0;

        in_tag |= *at == '<' && (isalpha((unsigned char)at[1]) || at[1] == '/' || at[1] == '!');
        if (taken > 0)
            i += taken - 1;
        else if (!in_tag)
            text_add_char(&out, *at);
        /* A tag parts words, as it does for Dovecot. */
        if (in_tag && *at == '>' && out.length > 0 &&
            !isspace((unsigned char)out.data[out.length - 1]))
            text_add_char(&out, ' ');
        in_tag &= *at != '>';
    }
    return text_bytes(&out);
}

static bool take_leaf(struct arena *arena, struct walk *walk, GMimeObject *leaf, const char *type)
{
    const char *charset = g_mime_object_get_content_type_parameter(leaf, "charset");
    GMimeStream *stream = mime_open_leaf(GMIME_PART(leaf));
    bool is_text = bytes_have_prefix_nocase(bytes_of(type), "text/");
    bool converts = is_text && charset != NULL && !equal_nocase(charset, "us-ascii") &&
                    GMIME_IS_STREAM_FILTER(stream);
    GMimeFilter *converter = converts ? g_mime_filter_charset_new(charset, "utf-8") : NULL;
    struct text content = text_new(arena);

    if (converter != NULL) {
        g_mime_stream_filter_add(GMIME_STREAM_FILTER(stream), converter);
        g_object_unref(converter);
    }
    walk->failed = !mime_read(stream, TEXT_LIMIT, &content, walk->why);
    g_object_unref(stream);

    struct bytes text = is_text ? with_crlf(arena, text_bytes(&content)) : text_bytes(&content);
    if (walk->reader->strips_markup && equal_nocase(type, "text/html"))
        text = without_markup(arena, text);
    return !walk->failed && walk->reader->take(walk->reader->context, text);
}

static bool take_string(struct arena *arena, const struct body_reader *reader, const char *string)
{
    return reader->take(reader->context, with_crlf(arena, bytes_of(string != NULL ? string : "")));
}

static bool take_part(struct arena *arena, struct walk *walk, GMimeObject *part, const char *type)
{
    if (GMIME_IS_PART(part))
        return take_leaf(arena, walk, part, type);
    if (GMIME_IS_MULTIPART(part))
        return take_string(arena, walk->reader,
                           g_mime_multipart_get_prologue(GMIME_MULTIPART(part))) &&
               take_string(arena, walk->reader,
                           g_mime_multipart_get_epilogue(GMIME_MULTIPART(part)));

    GMimeMessage *attached = GMIME_IS_MESSAGE_PART(part)
                                 ? g_mime_message_part_get_message(GMIME_MESSAGE_PART(part))
                                 : NULL;
    return attached == NULL ||
           take_string(arena, walk->reader,
                       gmime_adopt(arena, g_mime_object_get_headers(GMIME_OBJECT(attached), NULL)));
}

static bool visit(void *context, GMimeObject *part, int depth)
{
    struct walk *walk = context;
    struct arena arena = {0};
    const char *type = mime_type_of(&arena, part);
    bool goes_on =
        !walk->reader->wants(walk->reader->context, type) || take_part(&arena, walk, part, type);

    (void)depth;
    arena_free(&arena);
    return goes_on;
}

bool body_read_parts(const struct content *content, const struct body_reader *reader,
                     struct outcome *why)
{
    struct walk walk = {reader, why};
    GMimeObject *top;

    if (!mime_parse(content, &top, why))
        return false;
    mime_walk(top, 0, visit, &walk);
    g_object_unref(top);
    return !walk.failed;
}
