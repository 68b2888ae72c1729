#include "lda/outbound/srs.h"

#include <ctype.h>
#include <nettle/base64.h>
#include <nettle/hmac.h>
#include <string.h>

#include "mime/address.h"

/* Hashes are written with HASH_LENGTH characters. postsrsd can be told to write more. */
enum { HASH_LENGTH = 4, DAY_SLOTS = 1024, DAYS_VALID = 21, TAG_LENGTH = 4 };

static const char base32[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

static const char *whole_hash(struct arena *arena, const char *secret, const char *text)
{
    const char *lower = lower_case(arena, text);
    char *hash = arena_alloc(arena, BASE64_ENCODE_RAW_LENGTH(SHA1_DIGEST_SIZE) + 1);
    struct hmac_sha1_ctx context;
    uint8_t bits[SHA1_DIGEST_SIZE];

    hmac_sha1_set_key(&context, strlen(secret), (const uint8_t *)secret);
    hmac_sha1_update(&context, strlen(lower), (const uint8_t *)lower);
    hmac_sha1_digest(&context, sizeof bits, bits);
    base64_encode_raw(hash, sizeof bits, bits);
    return hash;
}

static const char *sign(struct arena *arena, const struct srs *srs, const char *text)
{
    return arena_copy(arena, whole_hash(arena, srs->secrets.items[0], text), HASH_LENGTH);
}

/* Mail systems fold the case of addresses, so the hash is compared without it. */
static bool is_signed(struct arena *arena, const struct srs *srs, struct bytes hash,
                      const char *text)
{
    char *copy = bytes_string(arena, hash);

    if (hash.length < HASH_LENGTH)
        return false;
    /* postsrsd writes hashes in base64url since version 2.2.6, and in base64 before. */
    for (char *at = copy; *at != '\0'; at++) {
        if (*at == '-')
            *at = '+';
        if (*at == '_')
            *at = '/';
    }
    EACH (secret, &srs->secrets)
        if (bytes_have_prefix_nocase(bytes_of(whole_hash(arena, *secret, text)), copy))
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
    const char *hash =
        sign(arena, srs, arena_format(arena, "%.*s%.*s", BYTES_ARGS(host), BYTES_ARGS(rest)));

    return arena_format(arena, "SRS1=%s=%.*s=%.*s", hash, BYTES_ARGS(host), BYTES_ARGS(rest));
}

static const char *tagged_local_part(struct arena *arena, const struct srs *srs,
                                     struct address from)
{
    enum { HASH, FORWARDER, REST, FIELDS };
    struct bytes field[FIELDS];

    if (has_tag(from.local, "SRS1") && split(from.local, field, FIELDS))
        return guard(arena, srs, field[FORWARDER], field[REST]);
    if (has_tag(from.local, "SRS0"))
        return guard(arena, srs, bytes_of(from.domain), bytes_of(from.local + TAG_LENGTH));

    const char day[] = {base32[today(srs) / 32], base32[today(srs) % 32], '\0'};
    const char *hash =
        sign(arena, srs, arena_format(arena, "%s%s%s", day, from.domain, from.local));
    return arena_format(arena, "SRS0=%s=%s=%s=%s", hash, day, from.domain, from.local);
}

const char *srs_forward(struct arena *arena, const struct srs *srs, const char *sender)
{
    const char *local = tagged_local_part(arena, srs, address_split(arena, sender));

    return address_join(arena, (struct address){local, srs->domain});
}

static bool is_recent(const struct srs *srs, struct bytes day)
{
    if (day.length != 2)
        return false;

    const char *high = strchr(base32, toupper((unsigned char)day.data[0]));
    const char *low = strchr(base32, toupper((unsigned char)day.data[1]));
    if (high == NULL || low == NULL)
        return false;

    unsigned then = (unsigned)((high - base32) * 32 + (low - base32));
    return (today(srs) + DAY_SLOTS - then) % DAY_SLOTS <= DAYS_VALID;
}

static const char *reverse_srs0(struct arena *arena, const struct srs *srs, const char *tagged)
{
    enum { HASH, DAY, DOMAIN, LOCAL, FIELDS };
    struct bytes field[FIELDS];

    if (!split(tagged, field, FIELDS) || !is_recent(srs, field[DAY]))
        return NULL;

    struct address sender = {bytes_string(arena, field[LOCAL]), bytes_string(arena, field[DOMAIN])};
    const char *text =
        arena_format(arena, "%.*s%s%s", BYTES_ARGS(field[DAY]), sender.domain, sender.local);
    if (!is_signed(arena, srs, field[HASH], text))
        return NULL;
    return address_join(arena, sender);
}

static const char *reverse_srs1(struct arena *arena, const struct srs *srs, const char *tagged)
{
    enum { HASH, FORWARDER, REST, FIELDS };
    struct bytes field[FIELDS];

    if (!split(tagged, field, FIELDS))
        return NULL;

    struct address first = {arena_format(arena, "SRS0%.*s", BYTES_ARGS(field[REST])),
                            bytes_string(arena, field[FORWARDER])};
    const char *text = arena_format(arena, "%s%.*s", first.domain, BYTES_ARGS(field[REST]));
    if (!is_signed(arena, srs, field[HASH], text))
        return NULL;
    return address_join(arena, first);
}

const char *srs_reverse(struct arena *arena, const struct srs *srs, const char *recipient)
{
    struct address to = address_split(arena, recipient);

    if (!equal_nocase(to.domain, srs->domain))
        return NULL;
    if (has_tag(to.local, "SRS0"))
        return reverse_srs0(arena, srs, to.local);
    if (has_tag(to.local, "SRS1"))
        return reverse_srs1(arena, srs, to.local);
    return NULL;
}
