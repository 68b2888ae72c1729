#include "lda/config/value.h"
#include "tests/unit/unit.h"

static bool size_of(const char *text, uint64_t *size)
{
    return value_size(&(struct value){&arena, text}, size, &why);
}

TEST(sizes_take_units_in_any_case)
{
    static const struct {
        const char *text;
        uint64_t size;
    } cases[] = {{"5000", 5000},    {"2k", 2048}, {"50 MB", 50 << 20},
                 {"1.5G", 3 << 29}, {"0", 0},     {"-1", 0}};
    uint64_t size;

    EACH_ROW (row, cases) {
        assert_true(size_of(row->text, &size));
        assert_int_equal(size, row->size);
    }
}

TEST(a_doubtful_size_is_never_guessed)
{
    static const char *const cases[] = {"big",         "-2",  "1,000", "1.000",
                                        "1.000K",      "1.5", "5X",    "99999999999999999999",
                                        "99999999999G"};
    uint64_t size;

    EACH_ROW (text, cases)
        assert_refused(size_of(*text, &size), *text);
}

RUN(CASE(sizes_take_units_in_any_case), CASE(a_doubtful_size_is_never_guessed))
