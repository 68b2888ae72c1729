#include "mime/authentication_results.h"
#include "tests/unit/unit.h"

static const char *summary(const char *value)
{
    struct auth_results results = auth_results_parse(&arena, value);
    struct text out = text_new(&arena);

    text_format(&out, "%s%s/%d", results.well_formed ? "" : "broken ", results.authserv_id,
                (int)results.version);
    EACH (result, &results) {
        text_format(&out, "|%s/%d %s", result->method, (int)result->version, result->result);
        if (result->reason != NULL)
            text_format(&out, " [%s]", result->reason);
        EACH (property, result)
            text_format(&out, " %s.%s:%s", property->type, property->name, property->value);
    }
    return out.data;
}

/* The field values are the RFC's. Its example 1 is a message without the field. */
TEST(rfc7601_appendix_b_examples)
{
    static const char *const cases[][2] = {
        {"example.org 1; none", "example.org/1"},
        {"example.com; spf=pass smtp.mailfrom=example.net",
         "example.com/1|spf/1 pass smtp.mailfrom:example.net"},
        {"example.com; auth=pass (cram-md5) smtp.auth=sender@example.net; spf=pass "
         "smtp.mailfrom=example.net",
         "example.com/1|auth/1 pass smtp.auth:sender@example.net|spf/1 pass "
         "smtp.mailfrom:example.net"},
        {"example.com; sender-id=pass header.from=example.net",
         "example.com/1|sender-id/1 pass header.from:example.net"},
        {"example.com; sender-id=fail header.from=example.com; dkim=pass (good signature) "
         "header.d=example.com",
         "example.com/1|sender-id/1 fail header.from:example.com|dkim/1 pass header.d:example.com"},
        {"example.com; auth=pass (cram-md5) smtp.auth=sender@example.com; spf=fail "
         "smtp.mailfrom=example.com",
         "example.com/1|auth/1 pass smtp.auth:sender@example.com|spf/1 fail "
         "smtp.mailfrom:example.com"},
        {"example.com; dkim=pass reason=\"good signature\" header.i=@mail-router.example.net; "
         "dkim=fail reason=\"bad signature\" header.i=@newyork.example.com",
         "example.com/1|dkim/1 pass [good signature] header.i:@mail-router.example.net|dkim/1 fail "
         "[bad signature] header.i:@newyork.example.com"},
        {"example.net; dkim=pass (good signature) header.i=@newyork.example.com",
         "example.net/1|dkim/1 pass header.i:@newyork.example.com"},
        {"foo.example.net (foobar) 1 (baz); dkim (Because I like it) / 1 (One yay) = (wait for it) "
         "fail policy (A dot can go here) . (like that) expired (this surprised me) = (as I wasn't "
         "expecting it) 1362471462",
         "foo.example.net/1|dkim/1 fail policy.expired:1362471462"},
    };

    EACH_ROW (row, cases)
        assert_string_equal(summary((*row)[0]), (*row)[1]);
}

TEST(rfc7601_2_2_comments_and_quoted_strings_hide_their_content)
{
    static const char *const cases[][2] = {
        {"\"m x\" 2; spf=fail (a (b \\) ; spf=pass) c)", "m x/2|spf/1 fail"},
        {"mx; spf=fail smtp.mailfrom=\"a\\\"; spf=pass\"@x;",
         "mx/1|spf/1 fail smtp.mailfrom:a\"; spf=pass@x"},
        {"mx; dmarc=pass action=none header.b=a/+=", "mx/1|dmarc/1 pass header.b:a/+="},
        {"mx; spf=pass (never closed", "broken mx/1|spf/1 pass"},
        {"mx; spf=pass reason=\"x", "broken mx/1|spf/1 pass [x]"},
        {"mx; spf pass", "broken mx/1"},
    };

    EACH_ROW (row, cases)
        assert_string_equal(summary((*row)[0]), (*row)[1]);
}

RUN(CASE(rfc7601_appendix_b_examples),
    CASE(rfc7601_2_2_comments_and_quoted_strings_hide_their_content))
