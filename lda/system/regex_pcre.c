#include "lda/system/regex_pcre.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "mime/base/utf8.h"

enum { STEP_LIMIT = 10000000, HEAP_LIMIT_KIB = 8 << 10, WORKSPACE = 1 << 16 };

/* PCRE2 refuses a text that is not UTF-8, and the sender writes it. Each byte keeps its place. */
static PCRE2_SPTR as_utf8(struct arena *arena, struct bytes text)
{
    char *copy = bytes_string(arena, text);

    for (struct bytes rest = text; rest.length > 0;)
        if (utf8_take(&rest) < 0)
            copy[text.length - rest.length - 1] = '?';
    return (PCRE2_SPTR)copy;
}

/*
 * A sender could pad a text until backtracking reaches a limit. PCRE2's other algorithm needs none,
 * and so gives the verdict then, though without groups. It cannot follow a back-reference.
 */
static int match(const pcre2_code *code, struct bytes text, pcre2_match_data *data,
                 pcre2_match_context *limits)
{
    struct arena arena = {0};
    PCRE2_SPTR subject = as_utf8(&arena, text);

    pcre2_set_match_limit(limits, STEP_LIMIT);
    pcre2_set_heap_limit(limits, HEAP_LIMIT_KIB);

    int count = pcre2_match(code, subject, text.length, 0, PCRE2_NOTEMPTY, data, limits);
    if (count == PCRE2_ERROR_MATCHLIMIT || count == PCRE2_ERROR_HEAPLIMIT ||
        count == PCRE2_ERROR_DEPTHLIMIT) {
        pcre2_set_match_limit(limits, UINT32_MAX);

        int second =
            pcre2_dfa_match(code, subject, text.length, 0, PCRE2_NOTEMPTY | PCRE2_DFA_SHORTEST,
                            data, limits, arena_alloc(&arena, WORKSPACE * sizeof(int)), WORKSPACE);
        if (second >= PCRE2_ERROR_NOMATCH)
            count = second >= 0 ? 1 : second;
    }
    arena_free(&arena);
    return count == 0 ? REGEX_CAPTURE_LIMIT : count;
}

struct regex_reply regex_run_pcre(const char *pattern, struct bytes text, int flags)
{
    uint32_t options = PCRE2_UTF | PCRE2_UCP | PCRE2_NEVER_BACKSLASH_C;
    pcre2_match_data *data = pcre2_match_data_create(REGEX_CAPTURE_LIMIT, NULL);
    pcre2_match_context *limits = pcre2_match_context_create(NULL);
    struct regex_reply reply = {0};
    int result;

    if ((flags & REG_ICASE) != 0)
        options |= PCRE2_CASELESS;

    pcre2_code *code = pcre2_compile((PCRE2_SPTR)pattern, PCRE2_ZERO_TERMINATED, options, &result,
                                     &(PCRE2_SIZE){0}, NULL);
    if (data == NULL || limits == NULL)
        result = PCRE2_ERROR_NOMEMORY;
    else if (code != NULL)
        result = match(code, text, data, limits);
    if (result == PCRE2_ERROR_NOMATCH) {
        reply.code = REG_NOMATCH;
    } else if (code == NULL || result < 0) {
        reply.code = REG_BADPAT;
        pcre2_get_error_message(result, (PCRE2_UCHAR *)reply.reason, sizeof reply.reason);
    } else {
        const PCRE2_SIZE *span = pcre2_get_ovector_pointer(data);

        reply.capture_count = (size_t)result;
        for (size_t i = 0; i < reply.capture_count; i++, span += 2)
            reply.captures[i] = (regmatch_t){(regoff_t)span[0], (regoff_t)span[1]};
    }
    pcre2_code_free(code);
    pcre2_match_context_free(limits);
    pcre2_match_data_free(data);
    return reply;
}
