#include "mime/address.h"
#include "mime/xtext.h"
#include "tests/unit/unit.h"

TEST(a_local_part_is_quoted_only_where_it_has_to_be)
{
    static const char *const cases[][2] = {{" <Joe@Example.com> ", "Joe@Example.com"},
                                           {"\"joe\"@x", "joe@x"},
                                           {"a b@x", "\"a b\"@x"},
                                           {"\"a\\\"b\"@x", "\"a\\\"b\"@x"},
                                           {"a@x,b@y", "\"a@x,b\"@y"},
                                           {"<@relay,@other:joe@x>", "joe@x"},
                                           {"o'brien@x", "o'brien@x"},
                                           {"jörg@x", "jörg@x"},
                                           {"<>", ""}};

    EACH_ROW (row, cases)
        assert_string_equal(address_canonical(&arena, (*row)[0]), (*row)[1]);
}

TEST(an_address_needs_a_local_part_and_one_domain)
{
    static const char *const bad[] = {"",        "joe",      "@x",     "joe@",   "joe@a b",
                                      "joe@a,b", "joe@a..b", "a\nb@x", "\xff@x", "joe@[x]"};

    assert_true(address_is_valid("joe@[192.0.2.1]"));
    assert_true(address_is_valid("jörg@bücher.example"));
    EACH_ROW (address, bad)
        assert_false(address_is_valid(*address));
}

TEST(xtext_and_unitext_follow_their_grammars)
{
    assert_string_equal(xtext_encode(&arena, "a+b=c d"), "a+2Bb+3Dc+20d");
    assert_string_equal(xtext_decode(&arena, "a+2Bb+3Dc+20d"), "a+b=c d");
    assert_null(xtext_decode(&arena, "a+2"));
    assert_null(xtext_decode(&arena, "a+0A"));
    assert_string_equal(unitext_encode(&arena, "jö+😀"), "j\\x{F6}\\x{2B}\\x{1F600}");
    assert_string_equal(unitext_decode(&arena, "j\\x{F6}\\x{2B}\\x{1F600}"), "jö+😀");
    assert_null(unitext_decode(&arena, "\\x{D800}"));
    assert_null(unitext_decode(&arena, "\\x{0A}"));
    assert_null(unitext_decode(&arena, "\\x{F6"));
}

RUN(CASE(a_local_part_is_quoted_only_where_it_has_to_be),
    CASE(an_address_needs_a_local_part_and_one_domain),
    CASE(xtext_and_unitext_follow_their_grammars))
