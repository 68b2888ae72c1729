#include "lda/ledger/digest.h"

#include <nettle/base16.h>
#include <nettle/sha2.h>
#include <string.h>

static bool feed(void *context, struct bytes piece, struct outcome *why)
{
    (void)why;
    sha256_update(context, piece.length, (const uint8_t *)piece.data);
    return true;
}

/* Each word goes in with its NUL, so that no two lists give the same bytes. */
static void start(struct sha256_ctx *context, struct arena *arena, const char *owner,
                  const struct strings *words)
{
    sha256_init(context);
    feed(context, (struct bytes){lower_case(arena, owner), strlen(owner) + 1}, NULL);
    EACH (each, words) {
        const char *word = *each != NULL ? *each : "";

        feed(context, (struct bytes){word, strlen(word) + 1}, NULL);
    }
}

static const char *finish(struct sha256_ctx *context, struct arena *arena)
{
    uint8_t bits[16];
    char *hex = arena_alloc(arena, BASE16_ENCODE_LENGTH(sizeof bits) + 1);

    sha256_digest(context, sizeof bits, bits);
    base16_encode_update(hex, sizeof bits, bits);
    return hex;
}

const char *digest_words(struct arena *arena, const char *owner, const struct strings *words)
{
    struct sha256_ctx context;

    start(&context, arena, owner, words);
    return finish(&context, arena);
}

bool digest_bytes(const char *owner, const struct strings *words, struct message *message,
                  size_t offset, const char **digest, struct outcome *why)
{
    struct sha256_ctx context;

    start(&context, message->arena, owner, words);
    if (!message_spool(message, why) || !message_copy(message, offset, feed, &context, why))
        return false;
    *digest = finish(&context, message->arena);
    return true;
}

bool digest_message(const char *owner, const char *sender, struct message *message,
                    const char **digest, struct outcome *why)
{
    static const char *const identifying[] = {"Message-ID", "From", "Date", "Subject"};
    struct arena *arena = message->arena;
    struct strings words = {0};

    strings_add(arena, &words, lower_case(arena, sender));
    EACH_ROW (name, identifying)
        strings_add(arena, &words, header_text(arena, &message->header, *name));
    return digest_bytes(owner, &words, message, message->header_length, digest, why);
}
