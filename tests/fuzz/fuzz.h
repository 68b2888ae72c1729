/* What every libFuzzer target needs. A target defines fuzz(), and its claims end the run if false.
 */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mime/base/outcome.h"
#include "mime/base/text.h"
#include "mime/base/utf8.h"

#define CLAIM(truth) ((truth) ? (void)0 : (fprintf(stderr, "not true: %s\n", #truth), abort()))

static struct outcome why;

static void fuzz(struct arena *arena, struct bytes input);

static inline bool same_bytes(struct bytes a, struct bytes b)
{
    return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

/* The next line of the input, or NULL. */
static inline const char *take_line(struct arena *arena, struct bytes *input)
{
    struct bytes line;

    return bytes_cut(input, '\n', &line) ? bytes_string(arena, line) : NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};

    why = (struct outcome){0};
    fuzz(&arena, (struct bytes){(const char *)data, size});
    /* Whatever went wrong, it is said in one line. */
    CLAIM(status_length(why.status) == strlen(why.status) && is_printable(bytes_of(why.text)));
    arena_free(&arena);
    return 0;
}
