/* Addresses and dates are read without GMime. On seeded input, both ways have to agree. */
#include "mime/decode.h"
#include "mime/gmime.h"
#include "tests/unit/unit.h"

#define ONE_OF(...) ((const char *[]){__VA_ARGS__}[below(COUNT(((const char *[]){__VA_ARGS__})))])

static void add_mailbox(struct text *list, bool plain)
{
    const char *name =
        ONE_OF("", "Ann ", "Ann B. Cole", "\"Cole, Ann\" ", "\"a\\\" <b@c>;\"", "J\xc3\xb6rg ",
               "=?utf-8?b?SsO2cmc=?= ", "(a, (b) <c@d>) ", "Cole, Ann ");
    const char *local = ONE_OF("ann", "A.B", "a+b=c", "o'b/c_d", "j\xc3\xb6rg");
    const char *domain = ONE_OF("example.org", "Example.NET", "localhost", "a-b.c.example");

    if (!plain)
        local = ONE_OF("\"a b\"", "\"a@b,c\"", "a . b", "a(c)", "ann");
    if (!plain && below(2))
        domain = ONE_OF("[192.0.2.1]", "[IPv6:::1]", " example.org", "example . org");
    if (below(3) == 0)
        text_format(list, "%s@%s%s", local, domain, ONE_OF("", " (Ann)", " (a, b)"));
    else
        text_format(list, "%s<%s%s@%s>", name, plain ? "" : ONE_OF("", "@a,@b:"), local, domain);
}

static const char *random_list(bool plain)
{
    struct text list = text_new(&arena);

    for (size_t items = 1 + below(6); items > 0; items--) {
        bool is_group = below(5) == 0;

        text_add(&list, is_group ? "The team: " : "");
        if (!is_group || below(2))
            add_mailbox(&list, plain);
        text_add(&list, is_group ? ";" : "");
        text_add(&list, items > 1 ? ONE_OF(",", ", ", " ,\t") : "");
    }
    return list.data;
}

static bool refuse(struct arena *unused, const char *item, struct strings *addresses,
                   struct outcome *outcome)
{
    (void)unused, (void)addresses;
    return FAIL(outcome, "4.3.0", "asked about %s", item);
}

static void assert_same_as_gmime(const char *list, address_fallback *fallback)
{
    struct strings ours = {0}, theirs = {0};

    if (!address_list_read(&arena, list, fallback, &ours, &why))
        fail_msg("%s in %s", why.text, list);
    decode_odd_address(&arena, list, &theirs, &why);
    assert_string_equal(arena_format(&arena, "%s: %s", list, strings_join(&arena, &ours, "|")),
                        arena_format(&arena, "%s: %s", list, strings_join(&arena, &theirs, "|")));
}

TEST(plain_addresses_need_no_fallback_and_are_read_as_gmime_reads_them)
{
    for (int round = 0; round < 3000; round++)
        assert_same_as_gmime(random_list(true), refuse);
}

TEST(a_list_of_odd_addresses_is_read_as_gmime_reads_it_whole)
{
    for (int round = 0; round < 3000; round++)
        assert_same_as_gmime(random_list(false), decode_odd_address);
}

TEST(a_fallback_that_fails_does_not_shorten_the_list)
{
    assert_refused(
        address_list_read(&arena, "a@b, Ann <\"c d\"@e>", refuse, &(struct strings){0}, &why),
        "asked about <\"c d\"@e>");
}

TEST(dates_are_read_as_gmime_reads_them)
{
    gmime_start();
    for (int round = 0; round < 5000; round++) {
        const char *text = arena_format(
            &arena, "%s%zu %s %s %02zu:%02zu%s %s", ONE_OF("", "Mon, ", "Fri,"), 1 + below(31),
            ONE_OF("Jan", "feb", "Apr", "DEC"), ONE_OF("1999", "2026", "2028", "26", "70"),
            below(24), below(60), ONE_OF("", ":00", ":59"),
            ONE_OF("+0000", "-0330", "+1245", "GMT", "EDT", "PST", "+0100 (CET)"));
        GDateTime *theirs = g_mime_utils_header_decode_date(text);
        time_t when;
        long offset;

        assert_int_equal(decode_date(text, &when, &offset), theirs != NULL);
        if (theirs == NULL)
            continue;
        assert_int_equal(when, g_date_time_to_unix(theirs));
        assert_int_equal(offset, g_date_time_get_utc_offset(theirs) / G_TIME_SPAN_SECOND);
        g_date_time_unref(theirs);
    }
}

RUN(CASE(plain_addresses_need_no_fallback_and_are_read_as_gmime_reads_them),
    CASE(a_list_of_odd_addresses_is_read_as_gmime_reads_it_whole),
    CASE(a_fallback_that_fails_does_not_shorten_the_list), CASE(dates_are_read_as_gmime_reads_them))
