#include "lda/system/regex_cost.h"
#include "tests/unit/unit.h"

TEST(ordinary_expressions_are_cheap)
{
    static const char *const patterns[] = {"^(re|fwd?): .*[0-9]+$", "\\[[]a[:upper:]*]{2,8}\\]",
                                           "(www\\.)?example\\.(org|net)", "\\<word\\>", "[^*+]*"};

    EACH_ROW (pattern, patterns)
        if (!regex_is_cheap(*pattern, bytes_of("Lunch")))
            fail_msg("%s", *pattern);
}

TEST(what_can_run_away_is_not_cheap)
{
    static const char *const patterns[] = {"(a)\\1",  "(a*)*",  "(a|)+",
                                           "(a){2}",  "(a)??",  "a**",
                                           "a{2}{2}", "a{999}", "a{1,99999999999999999999}",
                                           "^*",      "\\b+",   "^^^^^",
                                           "[a]+*",   "[]a]*+", "[[.].]]",
                                           "[[:a]",   "[a",     "a\\"};

    EACH_ROW (pattern, patterns)
        if (regex_is_cheap(*pattern, bytes_of("Lunch")))
            fail_msg("%s", *pattern);
}

TEST(nothing_long_is_cheap)
{
    const char *blanks = arena_format(&arena, "%1000s", "");

    assert_false(regex_is_cheap("a", bytes_of(blanks)));
    assert_false(regex_is_cheap(blanks, bytes_of("a")));
}

RUN(CASE(ordinary_expressions_are_cheap), CASE(what_can_run_away_is_not_cheap),
    CASE(nothing_long_is_cheap))
