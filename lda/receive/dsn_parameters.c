#include "lda/receive/dsn_parameters.h"

#include <string.h>

#include "lda/limits.h"
#include "mime/base/utf8.h"
#include "mime/xtext.h"

enum { TYPE_LIMIT = 64, QUOTED_LIMIT = 100 };

/* In the order of the bits of enum notify. */
static const char *const notify_keywords[] = {"NEVER", "SUCCESS", "FAILURE", "DELAY"};

/*
 * In flags, MTAs hand over these values encoded or decoded, and "joe+2024@example.com" is valid
 * either way. A value is decoded only if it is just what an encoder would have written.
 */
static const char *decode_if_encoded(struct arena *arena, const struct envelope_claims *claims,
                                     const char *value, bool is_address)
{
    const char *plain = xtext_decode(arena, value);

    if (plain == NULL)
        return value;
    if (claims->is_xtext)
        return plain;
    if (strcmp(xtext_encode(arena, plain), value) != 0)
        return value;

    bool has_bare_space = strchr(plain, ' ') != NULL && plain[0] != '"';
    return is_address && has_bare_space ? value : plain;
}

static const char *decode_address(struct arena *arena, const struct envelope_claims *claims,
                                  struct typed_address typed)
{
    if (!equal_nocase(typed.type, "utf-8"))
        return decode_if_encoded(arena, claims, typed.address, equal_nocase(typed.type, "rfc822"));

    /* RFC 6533 section 3: a malformed value is copied as it is. */
    const char *plain = unitext_decode(arena, typed.address);
    return plain != NULL ? plain : typed.address;
}

/* Each reader returns NULL, or what is wrong with the value. Then it has changed nothing. */
static const char *read_orcpt(struct envelope *envelope, struct arena *arena,
                              const struct envelope_claims *claims)
{
    struct bytes rest = bytes_of(claims->orcpt), type = {0};

    bytes_cut(&rest, ';', &type);

    struct typed_address typed = {bytes_string(arena, bytes_trim(type)),
                                  bytes_string(arena, bytes_trim(rest))};
    typed.address = decode_address(arena, claims, typed);

    size_t length = strspn(lower_case(arena, typed.type), "abcdefghijklmnopqrstuvwxyz0123456789-");
    bool has_type = length > 0 && length <= TYPE_LIMIT && typed.type[length] == '\0';
    if (!has_type || bytes_trim(bytes_of(typed.address)).length == 0)
        return "is not of the form TYPE;ADDRESS";
    if (strlen(typed.address) > LIMIT_ADDRESS_LENGTH)
        return "is too long";
    if (equal_nocase(typed.type, "rfc822"))
        typed = address_with_type(typed.address);
    envelope->original = typed;
    envelope->original_source = "ORCPT";
    envelope->has_orcpt = true;
    return NULL;
}

/* 0 for a word that is no keyword. */
static unsigned notify_bit(const char *word)
{
    for (unsigned bit = 0; bit < COUNT(notify_keywords); bit++)
        if (equal_nocase(word, notify_keywords[bit]))
            return 1U << bit;
    return 0;
}

static const char *read_notify(struct envelope *envelope, struct arena *arena,
                               const struct envelope_claims *claims)
{
    static const char flaw[] = "is neither NEVER nor a list of SUCCESS, FAILURE and DELAY";
    struct strings words = strings_split(arena, claims->notify, ", ");
    unsigned notify = 0;

    EACH (word, &words) {
        if (notify_bit(*word) == 0)
            return flaw;
        notify |= notify_bit(*word);
    }
    if (notify == 0)
        return flaw;
    if ((notify & NOTIFY_NEVER) && notify != NOTIFY_NEVER)
        return flaw;
    envelope->notify = notify;
    return NULL;
}

static const char *read_ret(struct envelope *envelope, struct arena *arena,
                            const struct envelope_claims *claims)
{
    struct bytes word = bytes_trim(bytes_of(claims->ret));

    (void)arena;
    if (bytes_equal_nocase(word, "FULL"))
        envelope->ret = RET_FULL;
    else if (bytes_equal_nocase(word, "HDRS"))
        envelope->ret = RET_HDRS;
    else
        return "is neither HDRS nor FULL";
    return NULL;
}

static const char *read_envid(struct envelope *envelope, struct arena *arena,
                              const struct envelope_claims *claims)
{
    const char *envid = decode_if_encoded(arena, claims, claims->envid, false);

    if (envid[0] == '\0')
        return "is empty";
    if (strlen(envid) > LIMIT_ADDRESS_LENGTH)
        return "is too long";
    envelope->envid = envid;
    return NULL;
}

void dsn_parameters_read(struct envelope *envelope, struct arena *arena,
                         const struct envelope_claims *claims)
{
    const struct {
        const char *name, *value;
        const char *(*read)(struct envelope *, struct arena *, const struct envelope_claims *);
    } parameters[] = {
        {"ORCPT", claims->orcpt, read_orcpt},
        {"NOTIFY", claims->notify, read_notify},
        {"RET", claims->ret, read_ret},
        {"ENVID", claims->envid, read_envid},
    };

    EACH_ROW (parameter, parameters) {
        if (parameter->value == NULL)
            continue;
        if (parameter->value[0] == '\0' && !claims->is_xtext)
            continue;

        const char *flaw = parameter->read(envelope, arena, claims);
        if (flaw == NULL)
            continue;

        const char *shown = printable(arena, bytes_of(parameter->value), QUOTED_LIMIT);
        strings_add(
            arena, &envelope->flaws,
            arena_format(arena, "%s \"%s\" %s, and is dropped", parameter->name, shown, flaw));
    }
}

const char *notify_text(struct arena *arena, unsigned notify)
{
    struct strings words = {0};

    for (unsigned bit = 0; bit < COUNT(notify_keywords); bit++)
        if (notify & 1U << bit)
            strings_add(arena, &words, notify_keywords[bit]);
    return strings_join(arena, &words, ",");
}
