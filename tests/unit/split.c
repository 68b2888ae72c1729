/* The splitter and the decoders beside GMime, on seeded well-formed messages. */
#include "mime/split.h"
#include "mime/gmime.h"
#include "tests/unit/unit.h"

static void add_leaf(struct text *out)
{
    static const GMimeContentEncoding encodings[] = {GMIME_CONTENT_ENCODING_BASE64,
                                                     GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE,
                                                     GMIME_CONTENT_ENCODING_UUENCODE};
    GMimeContentEncoding encoding = encodings[below(COUNT(encodings))];
    bool is_uuencoded = encoding == GMIME_CONTENT_ENCODING_UUENCODE;
    size_t length = below(200);
    GMimeEncoding encoder;
    char plain[200], encoded[1000];

    if (below(4) == 0) {
        text_add(out, "\ntext\n--\nTo: a\n-- b\n");
        return;
    }
    for (size_t i = 0; i < length; i++)
        plain[i] = (char)(below(3) == 0 ? " \n=\t"[below(4)] : (int)below(256));
    g_mime_encoding_init_encode(&encoder, encoding);
    text_format(out, "Content-Type: image/x%zu (a);\n name=a\nContent-Transfer-Encoding: %s\n\n%s",
                below(9), g_mime_content_encoding_to_string(encoding),
                is_uuencoded ? "begin 644 a\n" : "");
    length = g_mime_encoding_flush(&encoder, plain, length, encoded);
    text_add_bytes(out, (struct bytes){encoded, length});
    text_add(out, is_uuencoded ? "end\n" : "");
}

static void add_entity(struct text *out, int depth)
{
    size_t kind = depth < 5 ? below(3) : 0;

    if (kind == 0) {
        add_leaf(out);
    } else if (kind == 1) {
        text_add(out, "Content-Type: message/rfc822\n\nSubject: a\n");
        add_entity(out, depth + 1);
    } else {
        const char *boundary = arena_format(&arena, "=_%.*s", depth + 1, "bbbbbb");

        text_format(out, "Content-Type: multipart/mixed; boundary=\"%s\"\n\nprologue", boundary);
        for (size_t count = 1 + below(3); count > 0; count--) {
            text_format(out, "\n--%s%s\n", boundary, below(2) == 0 ? " " : "");
            add_entity(out, depth + 1);
        }
        text_format(out, "\n--%s--\nepilogue\n", boundary);
    }
}

static void compare_content(GMimePart *theirs, const struct mime_part *ours)
{
    struct bytes content = transfer_decode(&arena, ours->encoding, ours->body, SIZE_MAX);
    GMimeStream *stream = g_mime_stream_mem_new();

    g_mime_data_wrapper_write_to_stream(g_mime_part_get_content(theirs), stream);

    const GByteArray *expected = g_mime_stream_mem_get_byte_array(GMIME_STREAM_MEM(stream));
    assert_int_equal(content.length, expected->len);
    assert_memory_equal(content.data, expected->data, content.length);
    g_object_unref(stream);
}

/* Returns the part that follows this one's descendants. */
static const struct mime_part *compare(GMimeObject *theirs, const struct mime_part *ours)
{
    GMimeContentType *type = g_mime_object_get_content_type(theirs);
    const struct mime_part *next = ours + 1;

    assert_string_equal(ours->type, gmime_adopt(&arena, g_mime_content_type_get_mime_type(type)));
    if (GMIME_IS_PART(theirs))
        compare_content(GMIME_PART(theirs), ours);
    if (GMIME_IS_MESSAGE_PART(theirs))
        next = compare(g_mime_message_get_mime_part(GMIME_MESSAGE_PART(theirs)->message), next);
    if (GMIME_IS_MULTIPART(theirs))
        for (int i = 0; i < g_mime_multipart_get_count(GMIME_MULTIPART(theirs)); i++)
            next = compare(g_mime_multipart_get_part(GMIME_MULTIPART(theirs), i), next);
    assert_int_equal(ours->descendants, next - ours - 1);
    return next;
}

TEST(the_parts_and_their_content_are_those_that_gmime_finds)
{
    gmime_start();
    for (int round = 0; round < 2000; round++) {
        struct text message = text_new(&arena);

        text_add(&message, "Subject: a\n");
        add_entity(&message, 0);

        GMimeStream *stream = g_mime_stream_mem_new_with_buffer(message.data, message.length);
        GMimeParser *parser = g_mime_parser_new_with_stream(stream);
        GMimeObject *top = g_mime_parser_construct_part(parser, NULL);

        compare(top, mime_split(&arena, text_bytes(&message), 0).items);
        g_object_unref(top);
        g_object_unref(parser);
        g_object_unref(stream);
    }
}

TEST(a_plain_message_has_one_reading)
{
    struct bytes message = bytes_of("Content-Type: multipart/mixed;\r\n boundary=\"=_b\"\r\n\r\n"
                                    "--=_b\r\n\r\ntext\r\n--\r\n--=_b--\r\n");

    assert_int_equal(mime_split(&arena, message, 0).doubts, 0);
}

RUN(CASE(the_parts_and_their_content_are_those_that_gmime_finds),
    CASE(a_plain_message_has_one_reading))
