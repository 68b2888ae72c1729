/* What holds for all input, tried on seeded random input. */
#include "mime/base/utf8.h"
#include "mime/xtext.h"
#include "tests/unit/trickle.h"
#include "tests/unit/unit.h"

static const char *random_text(const char *const *pieces, size_t count, size_t length)
{
    struct text text = text_new(&arena);

    while (length-- > 0)
        text_add(&text, pieces[below(count)]);
    return text.data;
}

static const char *random_unicode(void)
{
    static const uint32_t ranges[][2] = {
        {' ', 0x7f}, {0xa0, 0x2000}, {0xe000, 0xfffe}, {0x10000, 0x110000}};
    struct text text = text_new(&arena);

    for (size_t length = 1 + below(20); length > 0; length--) {
        const uint32_t *range = ranges[below(COUNT(ranges))];

        utf8_add(&text, range[0] + (uint32_t)below(range[1] - range[0]));
    }
    return text.data;
}

static const char *with_crlf(const char *plain)
{
    struct text text = text_new(&arena);

    for (; *plain != '\0'; plain++)
        text_add_bytes(&text, *plain == '\n' ? bytes_of("\r\n") : (struct bytes){plain, 1});
    return text.data;
}

TEST(the_content_equals_the_input_however_it_is_cut_into_reads)
{
    static const char *const pieces[] = {
        "\n", "\r", "\r\n", "x", "From ", ".", "Return-Path: a\n", "\xff", " "};

    for (int round = 0; round < 200; round++) {
        const char *input =
            arena_format(&arena, "A: b\n\n%s",
                         random_text(pieces, COUNT(pieces), below(round % 4 == 0 ? 90000 : 50)));
        struct text out = text_new(&arena);
        struct message message;

        assert_true(trickle_receive(&message, &arena, bytes_of(below(2) ? input : with_crlf(input)),
                                    1 + below(1U << below(18)), &why));
        assert_true(below(2) || message_spool(&message, &why));
        assert_true(message_copy(&message, 0, message_append, &out, &why));
        assert_true(message.content.size == out.length && strcmp(out.data, input) == 0);
        message_close(&message);
    }
}

TEST(xtext_and_unitext_survive_the_round_trip)
{
    for (int round = 0; round < 5000; round++) {
        const char *plain = random_unicode();
        const char *xtext = xtext_encode(&arena, plain), *unitext = unitext_encode(&arena, plain);

        assert_true(is_ascii(bytes_of(xtext)) && is_ascii(bytes_of(unitext)));
        assert_true(strpbrk(xtext, " =") == NULL && strpbrk(unitext, " =") == NULL);
        assert_string_equal(xtext_decode(&arena, xtext), plain);
        assert_string_equal(unitext_decode(&arena, unitext), plain);
    }
}

RUN(CASE(the_content_equals_the_input_however_it_is_cut_into_reads),
    CASE(xtext_and_unitext_survive_the_round_trip))
