#include "lda/gateway/gateway.h"

#include <string.h>

#include "lda/gateway/encoding.h"
#include "lda/gateway/mail11.h"
#include "lda/gateway/x400.h"
#include "lda/limits.h"
#include "mime/address.h"

struct mapper {
    struct arena *arena;
    const struct gateway *gateway;
    enum address_kind to;
    const char **mapped;
    struct outcome *why;
};

static bool map_rfc822(const struct mapper *mapper, const char *address);
static bool map_x400(const struct mapper *mapper, struct x400 address);

static bool give(const struct mapper *mapper, const char *mapped)
{
    *mapper->mapped = mapped;
    return true;
}

static bool need(const struct mapper *mapper, bool is_set, const char *key)
{
    return is_set || FAIL_SETTING(mapper->why, "gateway.%s has to be set for this address", key);
}

static bool read_setting(const struct mapper *mapper, const char *key, const char *text,
                         struct x400 *domain)
{
    return x400_read(mapper->arena, bytes_string(mapper->arena, bytes_trim(bytes_of(text))), domain,
                     mapper->why) ||
           FAIL_SETTING(mapper->why, "gateway.%s: %s", key, mapper->why->text);
}

/* Section 5.1: an alias is understood, and never written. */
static bool official_net(const struct mapper *mapper, const char **net)
{
    const struct strings *ours = &mapper->gateway->nets;

    if (ours->count > 0 && (*net == NULL || strings_have_nocase(ours, *net)))
        *net = ours->items[0];
    return need(mapper, *net != NULL, "net");
}

static bool add_own_node(const struct mapper *mapper, struct mail11 *address)
{
    struct mail11 trial;

    if (!need(mapper, mapper->gateway->nodes.count > 0, "node"))
        return false;

    const char *node = mapper->gateway->nodes.items[0];
    strings_add(mapper->arena, &address->nodes, node);
    return (mail11_read(mapper->arena, arena_format(mapper->arena, "%s::X", node), &trial,
                        mapper->why) &&
            trial.net == NULL && trial.nodes.count == 1) ||
           FAIL_SETTING(mapper->why,
                        "gateway.node: \"%s\" is not a name such as X4TDEC or .IT.DM.X4TDEC", node);
}

/* Like the RFC, this quotes an X.400 address even where it need not. */
static bool give_rfc822(const struct mapper *mapper, struct address address)
{
    const char *joined = address_join(mapper->arena, address);

    return give(mapper, joined[0] == '/' ? arena_format(mapper->arena, "\"%s\"@%s", address.local,
                                                        address.domain)
                                         : joined);
}

static bool at_own_domain(const struct mapper *mapper, const char *local)
{
    return need(mapper, mapper->gateway->domain != NULL, "domain") &&
           give_rfc822(mapper, (struct address){local, mapper->gateway->domain});
}

/* Sections 5.4 and 6.3.1. */
static bool wrap_in_mail11(const struct mapper *mapper, const char *protocol, const char *foreign)
{
    struct mail11 wrapping = {.local =
                                  arena_format(mapper->arena, "%s%%\"%s\"", protocol, foreign)};

    return add_own_node(mapper, &wrapping) &&
           (!mail11_is_osi(&wrapping) || official_net(mapper, &wrapping.net)) &&
           give(mapper, mail11_text(mapper->arena, &wrapping));
}

/* Puts the gateway's own attributes in front. */
static bool place_at_gateway(const struct mapper *mapper, struct x400 *address)
{
    struct x400 whole;

    if (!need(mapper, mapper->gateway->x400 != NULL, "x400") ||
        !read_setting(mapper, "x400", mapper->gateway->x400, &whole))
        return false;

    size_t own = whole.count;
    EACH (attribute, address)
        if (x400_value(&(struct x400){whole.items, own}, attribute->key) == NULL)
            *PUSH(mapper->arena, &whole) = *attribute;
    *address = whole;
    return true;
}

static bool wrap_in_x400(const struct mapper *mapper, struct x400 attributes)
{
    return place_at_gateway(mapper, &attributes) &&
           give(mapper, x400_text(mapper->arena, &attributes, X400_SPACED));
}

/* Section 5.5. */
static bool is_known(const struct mapper *mapper, const struct x400 *address, bool *known)
{
    const char *listed = mapper->gateway->known_domains;
    struct strings domains = strings_split(mapper->arena, listed != NULL ? listed : "", ",");
    struct x400 domain;

    *known = listed == NULL;
    EACH (text, &domains) {
        if (!read_setting(mapper, "known_domains", *text, &domain))
            return false;
        *known |= x400_is_within(address, &domain);
    }
    return true;
}

/* A name without a dot, as in Jnet%"USER@NODE", is not the Internet's. */
static bool is_internet(const char *address)
{
    return address_is_valid(address) && strchr(address_domain(address), '.') != NULL;
}

/* Section 5.2. */
static bool mail11_to_x400(const struct mapper *mapper, struct mail11 address)
{
    const char *net = address.net;

    address.net = NULL;
    if (!official_net(mapper, &net) ||
        (address.nodes.count == 0 && !add_own_node(mapper, &address)))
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

    if (address.foreign == NULL)
        return (net == NULL || official_net(mapper, &address.net)) &&
               at_own_domain(mapper, mail11_text(arena, &address));
    if (is_internet(encoding_remove(arena, address.foreign)))
        return give_rfc822(mapper, address_split(arena, encoding_remove(arena, address.foreign)));
    address.net = NULL;
    if (!official_net(mapper, &net))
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
    if (address.foreign != NULL &&
        x400_read(mapper->arena, address.foreign, &wrapped, mapper->why) &&
        !is_known(mapper, &wrapped, &unwraps))
        return false;
    if (unwraps)
        return map_x400(mapper, wrapped);
    return (mapper->to == KIND_X400 ? mail11_to_x400 : mail11_to_rfc822)(mapper, address);
}

/* Section 5.3. As in its example, the gateway's own node goes without saying. */
static bool unwrap_mail11(const struct mapper *mapper, const char *encoded)
{
    struct mail11 address;

    if (!mail11_read(mapper->arena, encoding_remove(mapper->arena, encoded), &address, mapper->why))
        return FAIL_AT(mapper->why, X400_MAIL11);
    if (address.nodes.count == 1 &&
        strings_have_nocase(&mapper->gateway->nodes, address.nodes.items[0]))
        address.nodes.count = 0;
    return (!mail11_is_osi(&address) || official_net(mapper, &address.net)) &&
           give(mapper, mail11_text(mapper->arena, &address));
}

static bool map_x400(const struct mapper *mapper, struct x400 address)
{
    const char *mail11 = x400_value(&address, X400_MAIL11), *net = x400_value(&address, X400_NET);
    const char *rfc822 = x400_value(&address, X400_RFC822);
    struct arena *arena = mapper->arena;

    if (mapper->to != KIND_X400 && rfc822 != NULL)
        return map_rfc822(mapper, encoding_remove(arena, rfc822)) ||
               FAIL_AT(mapper->why, X400_RFC822);
    if (mapper->to == KIND_RFC822)
        return at_own_domain(mapper, x400_text(arena, &address, X400_SLASHES));
    if (mapper->to == KIND_MAIL11 && mail11 != NULL &&
        (net == NULL || strings_have_nocase(&mapper->gateway->nets, encoding_remove(arena, net))))
        return unwrap_mail11(mapper, mail11);
    if (x400_value(&address, "C") == NULL && !place_at_gateway(mapper, &address))
        return false;
    return mapper->to == KIND_X400
               ? give(mapper, x400_text(arena, &address, X400_SPACED))
               : wrap_in_mail11(mapper, "gw", x400_text(arena, &address, X400_SEMICOLONS));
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
    const char *at = strrchr(address, '@');

    if (!address_is_valid(address))
        return address_malformed("RFC 822", address, at != NULL && at > address ? at + 1 : address,
                                 "expected LOCAL@DOMAIN, in at most 512 characters", mapper->why);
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

bool gateway_map(struct arena *arena, const struct gateway *gateway, const char *address,
                 enum address_kind to, const char **mapped, struct outcome *why)
{
    struct mapper mapper = {arena, gateway, to, mapped, why};
    const char *text = bytes_string(arena, bytes_trim(bytes_of(address))), *at = strrchr(text, '@');

    for (const char *next = text; *next != '\0'; next++)
        if ((signed char)*next < ' ' || *next == 0x7f || next - text == LIMIT_ADDRESS_LENGTH)
            return address_malformed("gateway", text, next,
                                     "expected at most 900 visible ASCII characters", why);
    /* In Mail-11, an '@' stands between quotes that follow the protocol. */
    bool is_rfc822 =
        at != NULL && strchr(at, '"') == NULL && (text[0] == '"' || strchr(text, '"') == NULL);
    return is_rfc822 ? map_rfc822(&mapper, text) : map_foreign(&mapper, text);
}
