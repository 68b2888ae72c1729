/* The quota file. */
#include "tests/fuzz/fuzz.h"

#include "lda/maildir/quota.h"

static void fuzz(struct arena *arena, struct bytes input)
{
    struct text longer = text_new(arena);
    struct quota before, after;

    if (!quota_parse(input, &before))
        return;
    CLAIM(before.used.bytes <= INT64_MAX && before.used.messages <= INT64_MAX);
    CLAIM(!quota_exceeds(&before, (struct usage){0}, 100) ||
          quota_exceeds(&before, (struct usage){0}, 90));
    text_add_bytes(&longer, input);
    text_add(&longer, "7 1\n");
    if (quota_parse(text_bytes(&longer), &after))
        CLAIM(after.used.bytes == before.used.bytes + 7);
}
