#include "lda/config/file_uri.h"
#include "tests/unit/unit.h"

TEST(local_forms_give_their_path)
{
    static const char *const cases[][2] = {{"file:/p", "/p"},
                                           {"file:///p/q", "/p/q"},
                                           {"FILE://LocalHost/P", "/P"},
                                           {"file://mail.example.com/p", "/p"},
                                           {"file:///a%20b/%c3%A9", "/a b/é"},
                                           {"file:///~joe/%2541", "/~joe/%41"}};
    const char *path;

    EACH_ROW (row, cases) {
        assert_true(file_uri_to_path(&arena, (*row)[0], "mail.example.com", &path, &why));
        assert_string_equal(path, (*row)[1]);
    }
}

TEST(anything_else_is_refused_with_its_reason)
{
    static const char *const cases[][2] = {{"file://other.example.com/p", "another host"},
                                           {"file://localhost:80/p", "another host"},
                                           {"file:////host/share", "UNC"},
                                           {"file://///host/share", "UNC"},
                                           {"file://localhost//host/share", "UNC"},
                                           {"file:\\\\host\\share", "UNC"},
                                           {"file://joe@localhost/p", "user information"},
                                           {"file:///a%00b", "%00"},
                                           {"file:///a%2fb", "%2f"},
                                           {"file:///a%2", "hexadecimal"},
                                           {"file:p", "absolute"},
                                           {"file://localhost", "absolute"},
                                           {"file:///p?x", "query"},
                                           {"file:///p#x", "fragment"}};
    const char *path;

    EACH_ROW (row, cases)
        assert_refused(file_uri_to_path(&arena, (*row)[0], "mail.example.com", &path, &why),
                       (*row)[1]);
}

RUN(CASE(local_forms_give_their_path), CASE(anything_else_is_refused_with_its_reason))
