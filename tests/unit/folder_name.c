#include "lda/maildir/folder_name.h"
#include "tests/unit/unit.h"

TEST(names_become_modified_utf7)
{
    static const char *const cases[][2] = {{"inbox", ""},
                                           {"A/B", ".A.B"},
                                           {"A.B", ".A.B"},
                                           {"R&D", ".R&-D"},
                                           {"Entwürfe", ".Entw&APw-rfe"},
                                           {"台北/日本語", ".&U,BTFw-.&ZeVnLIqe-"},
                                           {"😀", ".&2D3eAA-"}};
    const char *directory;

    EACH_ROW (row, cases) {
        assert_true(folder_directory(&arena, (*row)[0], &directory, &why));
        assert_string_equal(directory, (*row)[1]);
        assert_true(folder_directory(&arena, folder_name(&arena, directory), &directory, &why));
        assert_string_equal(directory, (*row)[1]);
    }
}

TEST(no_name_leaves_the_mailbox)
{
    static const char *const cases[] = {".",  "..",    "../x", "/etc", "a//b",
                                        "a/", "~root", "a\nb", "\xff"};
    const char *directory;

    EACH_ROW (name, cases)
        assert_refused(folder_directory(&arena, *name, &directory, &why), "folder");
}

RUN(CASE(names_become_modified_utf7), CASE(no_name_leaves_the_mailbox))
