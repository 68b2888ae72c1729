#include "lda/receive/message.h"
#include "tests/unit/unit.h"

struct trickle {
    struct bytes rest;
    size_t step;
};

static ssize_t read_trickle(void *source, char *buffer, size_t size)
{
    struct trickle *trickle = source;

    size = size < trickle->step ? size : trickle->step;
    size = size < trickle->rest.length ? size : trickle->rest.length;
    memcpy(buffer, trickle->rest.data, size);
    trickle->rest = bytes_from(trickle->rest, size);
    return (ssize_t)size;
}

static bool collect(void *text, struct bytes piece, struct outcome *unused)
{
    (void)unused;
    text_add_bytes(text, piece);
    return true;
}

static const char *received(const char *input, size_t step, bool spool)
{
    struct trickle trickle = {bytes_of(input), step};
    struct text out = text_new(&arena);
    struct message message;

    assert_true(message_receive(&message, &arena, (struct input){read_trickle, &trickle}, &why));
    assert_true(!spool || message_spool(&message, &why));
    assert_true(message_copy(&message, 0, collect, &out, &why));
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

RUN(CASE(line_ends_do_not_depend_on_how_input_is_cut),
    CASE(a_replaced_field_is_dropped_even_after_a_long_header))
