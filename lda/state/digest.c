#include "lda/state/digest.h"

#include <nettle/base16.h>
#include <nettle/sha2.h>

struct digest {
    struct sha256_ctx context;
};

struct digest *digest_new(struct arena *arena)
{
    struct digest *digest = arena_alloc(arena, sizeof *digest);

    sha256_init(&digest->context);
    return digest;
}

void digest_add(struct digest *digest, struct bytes bytes)
{
    sha256_update(&digest->context, bytes.length, (const uint8_t *)bytes.data);
}

const char *digest_finish(struct arena *arena, struct digest *digest)
{
    uint8_t bits[16];
    char *hex = arena_alloc(arena, BASE16_ENCODE_LENGTH(sizeof bits) + 1);

    sha256_digest(&digest->context, sizeof bits, bits);
    base16_encode_update(hex, sizeof bits, bits);
    return hex;
}
