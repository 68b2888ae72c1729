#include "lda/receive/dsn_parameters.h"

#include <string.h>

#include "mime/xtext.h"

/* In the order of the bits of enum notify. */
static const char *const notify_keywords[] = {"NEVER", "SUCCESS", "FAILURE", "DELAY"};

static bool is_given(const char *value)
{
    return value != NULL && value[0] != '\0';
}

/*
 * In flags, MTAs hand over these values encoded or decoded, and "joe+2024@example.com" is valid
 * either way. A value is decoded only if it is just what an encoder would have written.
 */
static const char *decode_if_encoded(struct arena *arena, const struct envelope_claims *claims,
                                     const char *value, bool is_address)
{
    const char *plain = xtext_decode(arena, value);

    if (plain != NULL && claims->is_xtext)
        return plain;
    if (plain == NULL || strcmp(xtext_encode(arena, plain), value) != 0)
        return value;
    return is_address && strchr(plain, ' ') != NULL && plain[0] != '"' ? value : plain;
}

static bool read_orcpt(struct envelope *envelope, struct arena *arena,
                       const struct envelope_claims *claims, struct outcome *why)
{
    static const char atom[] = "abcdefghijklmnopqrstuvwxyz0123456789-";
    struct bytes rest = bytes_of(claims->orcpt);
    struct bytes first = {0};

    bytes_cut(&rest, ';', &first);

    struct typed_address typed = {bytes_string(arena, bytes_trim(first)),
                                  bytes_string(arena, bytes_trim(rest))};
    size_t length = strspn(lower_case(arena, typed.type), atom);
    if (length == 0 || length > 64 || typed.type[length] != '\0' || typed.address[0] == '\0')
        return FAIL_SETTING(why, "--orcpt \"%s\" is not of the form TYPE;ADDRESS", claims->orcpt);

    const char *plain =
        equal_nocase(typed.type, "utf-8")
            ? unitext_decode(arena, typed.address)
            : decode_if_encoded(arena, claims, typed.address, equal_nocase(typed.type, "rfc822"));
    /* RFC 6533 section 3: a malformed value is copied as it is. */
    if (plain != NULL)
        typed.address = plain;
    if (equal_nocase(typed.type, "rfc822"))
        typed = address_with_type(typed.address);
    envelope->original = typed;
    envelope->original_source = "ORCPT";
    envelope->has_orcpt = true;
    return true;
}

static bool read_notify(struct envelope *envelope, struct arena *arena, const char *notify,
                        struct outcome *why)
{
    struct strings words = strings_split(arena, notify, ", ");

    EACH (word, &words) {
        unsigned bit = 0;

        while (bit < COUNT(notify_keywords) && !equal_nocase(*word, notify_keywords[bit]))
            bit++;
        if (bit == COUNT(notify_keywords) || (bit == 0 && words.count > 1))
            return FAIL_SETTING(
                why, "--notify \"%s\" is neither never nor a list of success, failure and delay",
                notify);
        envelope->notify |= 1U << bit;
    }
    return true;
}

static bool read_ret(struct envelope *envelope, const char *ret, struct outcome *why)
{
    envelope->ret = equal_nocase(ret, "full") ? RET_FULL : RET_HDRS;
    return envelope->ret == RET_FULL || equal_nocase(ret, "hdrs") ||
           FAIL_SETTING(why, "--ret \"%s\" is neither hdrs nor full", ret);
}

bool dsn_parameters_read(struct envelope *envelope, struct arena *arena,
                         const struct envelope_claims *claims, struct outcome *why)
{
    if (is_given(claims->envid))
        envelope->envid = decode_if_encoded(arena, claims, claims->envid, false);
    return (!is_given(claims->orcpt) || read_orcpt(envelope, arena, claims, why)) &&
           (!is_given(claims->notify) || read_notify(envelope, arena, claims->notify, why)) &&
           (!is_given(claims->ret) || read_ret(envelope, claims->ret, why));
}

const char *notify_text(struct arena *arena, unsigned notify)
{
    struct strings words = {0};

    for (unsigned bit = 0; bit < COUNT(notify_keywords); bit++)
        if (notify & 1U << bit)
            strings_add(arena, &words, notify_keywords[bit]);
    return strings_join(arena, &words, ",");
}
