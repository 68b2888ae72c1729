/* The quota file. */
#include "tests/fuzz/fuzz.h"

#include "lda/maildir/maildirsize.h"

static void fuzz(struct arena *arena, struct bytes input)
{
    struct text longer = text_new(arena);
    struct usage limit, before, after;

    if (!maildirsize_parse(input, &limit, &before))
        return;
    CLAIM(before.bytes <= INT64_MAX && before.messages <= INT64_MAX);
    text_add_bytes(&longer, input);
    text_add(&longer, "7 1\n");
    if (maildirsize_parse(text_bytes(&longer), &limit, &after))
        CLAIM(after.bytes == before.bytes + 7 && after.messages == before.messages + 1);
}
