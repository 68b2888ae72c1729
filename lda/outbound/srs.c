#include "lda/outbound/srs.h"

#include <ctype.h>
#include <nettle/base64.h>
#include <nettle/hmac.h>
#include <string.h>

#include "mime/address.h"

enum { HASH_LENGTH = 4, DAY_SLOTS = 1024, DAYS_VALID = 21, TAG_LENGTH = 4 };

static const char base32[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

static const char *sign(struct arena *arena, const char *secret, const char *text)
{
    const char *lower = lower_case(arena, text);
    char *hash = arena_alloc(arena, HASH_LENGTH + 1);
    struct hmac_sha1_ctx context;
    uint8_t bits[HASH_LENGTH * 6 / 8];

    hmac_sha1_set_key(&context, strlen(secret), (const uint8_t *)secret);
    hmac_sha1_update(&context, strlen(lower), (const uint8_t *)lower);
    hmac_sha1_digest(&context, sizeof bits, bits);
    base64_encode_raw(hash, sizeof bits, bits);
    return hash;
}

/* Mail systems fold the case of addresses, so the hash is compared without it. */
static bool is_signed(struct arena *arena, const struct srs *srs, struct bytes hash,
                      const char *text)
{
    EACH (secret, &srs->secrets)
        if (bytes_equal_nocase(hash, sign(arena, *secret, text)))
            return true;
    return false;
}

static bool has_tag(const char *local, const char *tag)
{
    return bytes_have_prefix_nocase(bytes_of(local), tag) && local[TAG_LENGTH] != '\0' &&
           strchr("=+-", local[TAG_LENGTH]) != NULL;
}

/* Splits what follows the tag into fields, the last of which takes all the rest. */
static bool split(const char *local, struct bytes *fields, int count)
{
    struct bytes rest = bytes_of(local + TAG_LENGTH + 1);

    for (int i = 0; i < count - 1; i++)
        if (!bytes_cut(&rest, '=', &fields[i]))
            return false;
    fields[count - 1] = rest;
    return rest.length > 0;
}

static unsigned today(const struct srs *srs)
{
    return (unsigned)(srs->now / 86400 % DAY_SLOTS);
}

static const char *guard(struct arena *arena, const struct srs *srs, struct bytes host,
                         struct bytes rest)
{
    const char *hash = sign(arena, srs->secrets.items[0],
                            arena_format(arena, "%.*s%.*s", BYTES_ARGS(host), BYTES_ARGS(rest)));

    return arena_format(arena, "SRS1=%s=%.*s=%.*s", hash, BYTES_ARGS(host), BYTES_ARGS(rest));
}

const char *srs_forward(struct arena *arena, const struct srs *srs, const char *sender)
{
    const char day[] = {base32[today(srs) / 32], base32[today(srs) % 32], '\0'};
    struct address from = address_split(arena, sender);
    struct bytes fields[3];
    const char *local;

    if (has_tag(from.local, "SRS1") && split(from.local, fields, 3))
        local = guard(arena, srs, fields[1], fields[2]);
    else if (has_tag(from.local, "SRS0"))
        local = guard(arena, srs, bytes_of(from.domain), bytes_of(from.local + TAG_LENGTH));
    else
        local = arena_format(arena, "SRS0=%s=%s=%s=%s",
                             sign(arena, srs->secrets.items[0],
                                  arena_format(arena, "%s%s%s", day, from.domain, from.local)),
                             day, from.domain, from.local);
    return address_join(arena, (struct address){local, srs->domain});
}

static bool is_recent(const struct srs *srs, struct bytes day)
{
    const char *high = day.length == 2 ? strchr(base32, toupper((unsigned char)day.data[0])) : NULL;
    const char *low = day.length == 2 ? strchr(base32, toupper((unsigned char)day.data[1])) : NULL;

    return high != NULL && low != NULL &&
           (today(srs) + DAY_SLOTS - (unsigned)((high - base32) * 32 + (low - base32))) %
                   DAY_SLOTS <=
               DAYS_VALID;
}

const char *srs_reverse(struct arena *arena, const struct srs *srs, const char *recipient)
{
    struct address to = address_split(arena, recipient);
    struct bytes f[4];

    if (!equal_nocase(to.domain, srs->domain))
        return NULL;
    if (has_tag(to.local, "SRS0") && split(to.local, f, 4) && is_recent(srs, f[1]) &&
        is_signed(arena, srs, f[0],
                  arena_format(arena, "%.*s%.*s%.*s", BYTES_ARGS(f[1]), BYTES_ARGS(f[2]),
                               BYTES_ARGS(f[3]))))
        return address_join(arena,
                            (struct address){bytes_string(arena, f[3]), bytes_string(arena, f[2])});
    if (has_tag(to.local, "SRS1") && split(to.local, f, 3) &&
        is_signed(arena, srs, f[0],
                  arena_format(arena, "%.*s%.*s", BYTES_ARGS(f[1]), BYTES_ARGS(f[2]))))
        return address_join(arena,
                            (struct address){arena_format(arena, "SRS0%.*s", BYTES_ARGS(f[2])),
                                             bytes_string(arena, f[1])});
    return NULL;
}
