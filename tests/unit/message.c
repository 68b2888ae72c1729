#include "lda/limits.h"
#include "tests/unit/trickle.h"
#include "tests/unit/unit.h"

static const char *received(const char *input, size_t step, bool spool)
{
    struct text out = text_new(&arena);
    struct message message;

    assert_true(trickle_receive(&message, &arena, bytes_of(input), step, &why));
    assert_true(!spool || message_spool(&message, &why));
    assert_true(message_copy(&message, 0, message_append, &out, &why));
    assert_int_equal(message.content.size, out.length);
    message_close(&message);
    return out.data;
}

TEST(line_ends_do_not_depend_on_how_input_is_cut)
{
    static const size_t steps[] = {1, 2, 3, 7, 4096, 1 << 20};
    struct text crlf = text_new(&arena), lf = text_new(&arena);

    text_add(&crlf, "A: b\r\n\r\n");
    text_add(&lf, "A: b\n\n");
    for (int i = 0; i < 40000; i++) {
        text_add(&crlf, "x\r\r\ny\rz\r\n");
        text_add(&lf, "x\r\ny\rz\n");
    }
    text_add(&crlf, "\r");
    text_add(&lf, "\r");
    EACH_ROW (step, steps) {
        assert_true(strcmp(received(crlf.data, *step, false), lf.data) == 0);
        assert_true(strcmp(received(crlf.data, *step, true), lf.data) == 0);
    }
}

TEST(a_replaced_field_is_dropped_even_after_a_long_header)
{
    struct text header = text_new(&arena);

    for (int i = 0; i < 30000; i++)
        text_add(&header, "X-Filler: abcdefghijklmnop\n");

    const char *input = arena_format(&arena, "%sOriginal-Recipient: x\n y\n\nbody\n", header.data);
    assert_true(
        strcmp(received(input, 1000, false), arena_format(&arena, "%s\nbody\n", header.data)) == 0);
}

TEST(mbox_lines_in_front_of_a_header_are_dropped)
{
    static const char *const preambles[] = {
        ">From ann@sender.test Mon Dec 21 10:00:00 2026\n",
        ">>From ann@sender.test Mon Dec 21 10:00:00 2026\r\n",
        "From ann@sender.test Mon Dec 21 10:00:00 2026\n>From bob Mon Dec 21 remote from far\n",
        "From ann@sender.test Mon Dec 21 10:00:00 2026\nFrom - Mon Dec 21 09:00:00 2026\n",
        "\xef\xbb\xbf\xef\xbb\xbf>From ann@sender.test Mon Dec 21 10:00:00 2026\n"};

    EACH_ROW (preamble, preambles) {
        const char *input = arena_format(&arena, "%sSubject: a\n\nbody\n", *preamble);
        struct message message;

        assert_string_equal(received(input, 7, false), "Subject: a\n\nbody\n");
        assert_true(trickle_receive(&message, &arena, bytes_of(input), 7, &why));
        assert_string_equal(message.from_line, "ann@sender.test Mon Dec 21 10:00:00 2026");
    }
}

TEST(a_stray_first_line_does_not_turn_the_header_into_body)
{
    static const char *const strays[] = {"from ann Mon Dec 21 10:00:00 2026\n",
                                         " by relay.example\n", "+OK 120 octets\nand more\n"};

    EACH_ROW (stray, strays) {
        const char *input =
            arena_format(&arena, "%sReturn-Path: <x>\nFrom: a\nSubject: b\n\nbody\n", *stray);

        assert_string_equal(
            received(input, 7, false),
            arena_format(&arena, "X-Malformed-Line: %sFrom: a\nSubject: b\n\nbody\n", *stray));
    }
    assert_string_equal(received("Minutes\nDate: today\n\nFrom: a\n", 7, false),
                        "\nMinutes\nDate: today\n\nFrom: a\n");
}

TEST(a_quoted_from_line_that_no_header_follows_is_text)
{
    assert_string_equal(received(">From here on\nit rains\n", 7, false),
                        "\n>From here on\nit rains\n");
}

TEST(an_edited_header_is_followed_by_the_whole_body)
{
    static const char *const headers[] = {"A: b\n", "Delivered-To: joe\nX-Longer: than before\n"};
    struct text body = text_new(&arena);
    struct message original;

    for (int i = 0; i < 50000; i++)
        text_format(&body, "%d\n", i);

    const char *input = arena_format(&arena, "Delivered-To: joe\nA: b\n\n%s", body.data);
    assert_true(trickle_receive(&original, &arena, bytes_of(input), 4096, &why));
    assert_true(message_spool(&original, &why));

    struct message *edited = &original;
    EACH_ROW (header, headers) {
        struct text out = text_new(&arena);

        edited = message_with_header(&arena, edited, bytes_of(*header));
        assert_true(message_copy(edited, 0, message_append, &out, &why));
        assert_int_equal(edited->content.size, out.length);
        assert_true(strcmp(out.data, arena_format(&arena, "%s\n%s", *header, body.data)) == 0);
    }
    message_close(&original);
}

static ssize_t read_for_ever(void *source, char *buffer, size_t size)
{
    (void)source;
    memset(buffer, '\n', size);
    return (ssize_t)size;
}

static bool count(void *total, struct bytes piece, struct outcome *unused)
{
    (void)unused;
    *(uint64_t *)total += piece.length;
    return true;
}

TEST(a_message_that_never_ends_is_refused_at_the_limit)
{
    struct message message;
    uint64_t total = 0;

    assert_true(message_receive(&message, &arena, (struct input){read_for_ever}, &why));
    assert_refused(message_copy(&message, 0, count, &total, &why), "larger than 4294967296 bytes");
    assert_string_equal(why.status, "5.3.4");
    assert_in_range(total, LIMIT_MESSAGE_SIZE - (1 << 20), LIMIT_MESSAGE_SIZE);
}

RUN(CASE(a_stray_first_line_does_not_turn_the_header_into_body),
    CASE(an_edited_header_is_followed_by_the_whole_body),
    CASE(mbox_lines_in_front_of_a_header_are_dropped),
    CASE(a_quoted_from_line_that_no_header_follows_is_text),
    CASE(a_message_that_never_ends_is_refused_at_the_limit),
    CASE(line_ends_do_not_depend_on_how_input_is_cut),
    CASE(a_replaced_field_is_dropped_even_after_a_long_header))
