#include "lda/gateway/gateway.h"

#include <string.h>

#include "lda/gateway/encoding.h"
#include "lda/gateway/mapper.h"
#include "lda/limits.h"
#include "mime/address.h"

static bool map_rfc822(const struct mapper *mapper, const char *address);
static bool map_x400(const struct mapper *mapper, struct x400 address);

static bool give(const struct mapper *mapper, const char *mapped)
{
    *mapper->mapped = mapped;
    return true;
}

/* A DECnet/OSI node is written with its net. */
static bool give_mail11(const struct mapper *mapper, struct mail11 address)
{
    if (mail11_is_osi(&address) && !mapper_name_net(mapper, &address.net))
        return false;
    return give(mapper, mail11_text(mapper->arena, &address));
}

/* Like the RFC's examples, this quotes an X.400 local part even where it needs no quotes. */
static bool give_rfc822(const struct mapper *mapper, struct address address)
{
    const char *joined = address_join(mapper->arena, address);

    if (joined[0] == '/')
        joined = arena_format(mapper->arena, "\"%s\"@%s", address.local, address.domain);
    return give(mapper, joined);
}

static bool at_own_domain(const struct mapper *mapper, const char *local)
{
    return mapper_need(mapper, mapper->gateway->domain != NULL, "domain") &&
           give_rfc822(mapper, (struct address){local, mapper->gateway->domain});
}

/* Sections 5.4 and 6.3.1. */
static bool wrap_in_mail11(const struct mapper *mapper, const char *protocol, const char *foreign)
{
    struct mail11 wrapping = {.local =
                                  arena_format(mapper->arena, "%s%%\"%s\"", protocol, foreign)};

    return mapper_add_own_node(mapper, &wrapping) && give_mail11(mapper, wrapping);
}

static bool wrap_in_x400(const struct mapper *mapper, struct x400 attributes)
{
    return mapper_add_own_x400(mapper, &attributes) &&
           give(mapper, x400_text(mapper->arena, &attributes, X400_SPACED));
}

/* Section 5.2. */
static bool mail11_to_x400(const struct mapper *mapper, struct mail11 address)
{
    const char *net = address.net;

    address.net = NULL;
    if (!mapper_name_net(mapper, &net))
        return false;
    if (address.nodes.count == 0 && !mapper_add_own_node(mapper, &address))
        return false;

    struct x400_attribute attributes[] = {
        {X400_NET, encoding_apply(mapper->arena, net, ENCODE_FOR_X400)},
        {X400_MAIL11,
         encoding_apply(mapper->arena, mail11_text(mapper->arena, &address), ENCODE_FOR_X400)}};
    return wrap_in_x400(mapper, (struct x400){attributes, COUNT(attributes)});
}

/* Sections 6.3.2 and 6.3.3. */
static bool mail11_to_rfc822(const struct mapper *mapper, struct mail11 address)
{
    struct arena *arena = mapper->arena;
    const char *net = address.net;

    if (address.foreign == NULL) {
        if (net != NULL && !mapper_name_net(mapper, &address.net))
            return false;
        return at_own_domain(mapper, mail11_text(arena, &address));
    }

    const char *foreign = encoding_remove(arena, address.foreign);
    /* An Internet domain has a dot. The NODE of Jnet%"USER@NODE" has none. */
    if (address_is_valid(foreign) && strchr(address_domain(foreign), '.') != NULL)
        return give_rfc822(mapper, address_split(arena, foreign));
    address.net = NULL;
    if (!mapper_name_net(mapper, &net))
        return false;

    struct x400_attribute attributes[] = {
        {X400_MAIL11, encoding_apply(arena, mail11_text(arena, &address), ENCODE_FOR_RFC822)},
        {"DD.dnet", encoding_apply(arena, net, ENCODE_FOR_X400)}};
    return at_own_domain(
        mapper, x400_text(arena, &(struct x400){attributes, COUNT(attributes)}, X400_SLASHES));
}

static bool map_mail11(const struct mapper *mapper, const char *text)
{
    struct mail11 address;
    struct x400 wrapped;
    bool unwraps = false;

    if (!mail11_read(mapper->arena, text, &address, mapper->why))
        return false;
    if (mapper->to == KIND_MAIL11)
        return give(mapper, text);

    bool wraps_x400 =
        address.foreign != NULL && x400_read(mapper->arena, address.foreign, &wrapped, mapper->why);
    if (wraps_x400 && !mapper_knows_domain(mapper, &wrapped, &unwraps))
        return false;
    if (unwraps)
        return map_x400(mapper, wrapped);
    if (mapper->to == KIND_X400)
        return mail11_to_x400(mapper, address);
    return mail11_to_rfc822(mapper, address);
}

static bool wraps_own_mail11(const struct mapper *mapper, const struct x400 *address)
{
    const char *net = x400_value(address, X400_NET);

    if (x400_value(address, X400_MAIL11) == NULL)
        return false;
    if (net == NULL)
        return true;
    return strings_have_nocase(&mapper->gateway->nets, encoding_remove(mapper->arena, net));
}

static bool map_x400(const struct mapper *mapper, struct x400 address)
{
    const char *rfc822 = x400_value(&address, X400_RFC822);
    struct arena *arena = mapper->arena;

    if (mapper->to != KIND_X400 && rfc822 != NULL)
        return map_rfc822(mapper, encoding_remove(arena, rfc822)) ||
               FAIL_AT(mapper->why, X400_RFC822);
    if (mapper->to == KIND_RFC822)
        return at_own_domain(mapper, x400_text(arena, &address, X400_SLASHES));
    if (mapper->to == KIND_MAIL11 && wraps_own_mail11(mapper, &address)) {
        const char *text = encoding_remove(arena, x400_value(&address, X400_MAIL11));
        struct mail11 inner;

        if (!mail11_read(arena, text, &inner, mapper->why))
            return FAIL_AT(mapper->why, X400_MAIL11);
        /* Section 5.3. As in its example, the gateway's own node is left out. */
        if (inner.nodes.count == 1 &&
            strings_have_nocase(&mapper->gateway->nodes, inner.nodes.items[0]))
            inner.nodes.count = 0;
        return give_mail11(mapper, inner);
    }
    if (x400_value(&address, "C") == NULL && !mapper_add_own_x400(mapper, &address))
        return false;
    if (mapper->to == KIND_X400)
        return give(mapper, x400_text(arena, &address, X400_SPACED));
    return wrap_in_mail11(mapper, "gw", x400_text(arena, &address, X400_SEMICOLONS));
}

static bool map_foreign(const struct mapper *mapper, const char *text)
{
    struct x400 address;

    if (!x400_starts(text))
        return map_mail11(mapper, text);
    return x400_read(mapper->arena, text, &address, mapper->why) && map_x400(mapper, address);
}

static bool map_rfc822(const struct mapper *mapper, const char *address)
{
    struct arena *arena = mapper->arena;
    struct address parts = address_split(arena, address);

    if (!address_is_valid(address)) {
        /* Points at the domain if a local part comes before it, and else at the start. */
        const char *at = strrchr(address, '@');
        const char *fault = at != NULL && at > address ? at + 1 : address;

        return address_malformed("RFC 822", address, fault,
                                 "expected LOCAL@DOMAIN, in at most 512 characters", mapper->why);
    }
    address = address_join(arena, parts);
    if (mapper->to == KIND_RFC822)
        return give_rfc822(mapper, parts);
    if (equal_nocase(parts.domain, mapper->gateway->domain))
        return map_foreign(mapper, parts.local);
    if (mapper->to == KIND_MAIL11)
        return wrap_in_mail11(mapper, mapper->gateway->protocol,
                              encoding_apply(arena, address, ENCODE_FOR_MAIL11));

    struct x400_attribute attribute = {X400_RFC822,
                                       encoding_apply(arena, address, ENCODE_FOR_X400)};
    return wrap_in_x400(mapper, (struct x400){&attribute, 1});
}

/* A Mail-11 address has an '@' only between the quotes of PROTOCOL%"ADDRESS". */
static bool looks_like_rfc822(const char *text)
{
    const char *at = strrchr(text, '@');

    if (at == NULL || strchr(at, '"') != NULL)
        return false;
    return text[0] == '"' || strchr(text, '"') == NULL;
}

bool gateway_map(struct arena *arena, const struct gateway *gateway, const char *address,
                 enum address_kind to, const char **mapped, struct outcome *why)
{
    struct mapper mapper = {arena, gateway, to, mapped, why};
    const char *text = bytes_string(arena, bytes_trim(bytes_of(address)));

    for (const char *next = text; *next != '\0'; next++)
        if (*next < ' ' || *next > '~' || next - text == LIMIT_ADDRESS_LENGTH)
            return address_malformed("gateway", text, next,
                                     "expected at most 900 visible ASCII characters", why);
    if (looks_like_rfc822(text))
        return map_rfc822(&mapper, text);
    return map_foreign(&mapper, text);
}
