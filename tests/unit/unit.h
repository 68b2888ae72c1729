/* What every unit test needs: cmocka, an arena and an outcome. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "mime/base/outcome.h"
#include "mime/base/text.h"

static struct arena arena;
static struct outcome why;

/* A number below the limit, from a sequence that is the same in every run. */
static inline size_t below(size_t limit)
{
    static uint64_t state = 1;

    state = state * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(state >> 33) % limit;
}

#define TEST(name) static void name(__attribute__((unused)) void **state)
#define CASE(name) cmocka_unit_test(name)

#define RUN(...)                                                  \
    int main(void)                                                \
    {                                                             \
        const struct CMUnitTest tests[] = {__VA_ARGS__};          \
        int failures = cmocka_run_group_tests(tests, NULL, NULL); \
        (void)why;                                                \
        arena_free(&arena);                                       \
        return failures;                                          \
    }

#define assert_refused(call, cause)                                   \
    do {                                                              \
        assert_false(call);                                           \
        if (strstr(why.text, cause) == NULL)                          \
            fail_msg("\"%s\" does not name \"%s\"", why.text, cause); \
    } while (0)
