#include "lda/outbound/mx.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <resolv.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

struct exchanger {
    unsigned preference;
    const char *name;
    uint16_t lot; /* random: it orders those of equal preference */
};

struct exchangers {
    struct exchanger *items;
    size_t count;
};

static bool use_nameserver(struct arena *arena, res_state resolver, const char *setting,
                           struct outcome *why)
{
    if (setting == NULL)
        return true;

    struct strings parts = strings_split(arena, setting, ":");
    struct bytes digits = bytes_of(parts.count == 2 ? parts.items[1] : "53");
    struct sockaddr_in *server = &resolver->nsaddr_list[0];
    uint64_t port;

    if (parts.count == 0 || inet_pton(AF_INET, parts.items[0], &server->sin_addr) != 1 ||
        !bytes_take_number(&digits, &port) || port > UINT16_MAX)
        return FAIL_SETTING(
            why, "relay.nameserver: \"%s\" is not an IPv4 address with an optional port", setting);
    server->sin_family = AF_INET;
    server->sin_port = htons((uint16_t)port);
    resolver->nscount = 1;
    return true;
}

static uint16_t draw_lot(void)
{
    uint16_t lot;

    return getrandom(&lot, sizeof lot, GRND_NONBLOCK) == sizeof lot ? lot : 0;
}

static bool read_answer(struct arena *arena, const unsigned char *answer, int length,
                        struct exchangers *found)
{
    char name[NS_MAXDNAME];
    ns_msg message;
    ns_rr record;

    if (ns_initparse(answer, length, &message) != 0)
        return false;
    for (int i = 0; i < ns_msg_count(message, ns_s_an); i++) {
        if (ns_parserr(&message, ns_s_an, i, &record) != 0)
            return false;
        if (ns_rr_type(record) != ns_t_mx)
            continue;
        if (ns_rr_rdlen(record) < 3 ||
            dn_expand(answer, answer + length, ns_rr_rdata(record) + 2, name, sizeof name) < 0)
            return false;
        *PUSH(arena, found) = (struct exchanger){ns_get16(ns_rr_rdata(record)),
                                                 arena_string(arena, name), draw_lot()};
    }
    return true;
}

static bool ask(struct arena *arena, res_state resolver, const char *host, struct exchangers *found,
                struct outcome *why)
{
    unsigned char *answer = arena_alloc(arena, NS_MAXMSG);
    int length = res_nquery(resolver, host, ns_c_in, ns_t_mx, answer, NS_MAXMSG);
    bool has_none = resolver->res_h_errno == HOST_NOT_FOUND || resolver->res_h_errno == NO_DATA;

    if (length < 0 && has_none)
        return true;
    if (length < 0 || !read_answer(arena, answer, length, found))
        return FAIL(why, "4.4.3", "the DNS did not answer for the MX records of %s", host);
    return true;
}

static bool query(struct arena *arena, const struct config *config, const char *host,
                  struct exchangers *found, struct outcome *why)
{
    struct __res_state resolver = {0};

    if (res_ninit(&resolver) != 0)
        return FAIL_ERRNO(why, "cannot start the resolver");

    bool ok = use_nameserver(arena, &resolver, config->relay.nameserver, why) &&
              ask(arena, &resolver, host, found, why);
    res_nclose(&resolver);
    return ok;
}

static const char *without_brackets(struct arena *arena, const char *host)
{
    if (host[0] == '[')
        host++;
    if (bytes_have_prefix_nocase(bytes_of(host), "IPv6:"))
        host += strlen("IPv6:");
    return arena_copy(arena, host, strcspn(host, "]"));
}

static int by_preference(const void *a, const void *b)
{
    const struct exchanger *first = a, *second = b;

    if (first->preference != second->preference)
        return (int)first->preference - (int)second->preference;
    return first->lot - second->lot;
}

bool mx_servers(struct arena *arena, const struct config *config, const char *host,
                struct strings *servers, struct outcome *why)
{
    struct exchangers found = {0};
    unsigned own = UINT16_MAX + 1;
    bool is_ip_address = host[0] == '[' || host[strspn(host, "0123456789.")] == '\0';
    bool may_have_mx = !is_ip_address && strchr(host, '.') != NULL;

    if (config->relay.mx && may_have_mx && !query(arena, config, host, &found, why))
        return false;
    if (found.count == 0) {
        strings_add(arena, servers, without_brackets(arena, host));
        return true;
    }
    /* Only a server that is preferred to this one brings the message any closer. */
    qsort(found.items, found.count, sizeof *found.items, by_preference);
    EACH (exchanger, &found)
        if (exchanger->preference < own && config_is_local_host(config, exchanger->name))
            own = exchanger->preference;
    EACH (exchanger, &found)
        if (exchanger->preference < own && exchanger->name[0] != '\0')
            strings_add(arena, servers, exchanger->name);
    return servers->count > 0 ||
           FAIL(why, "4.4.6", "the MX records of %s lead nowhere, or back here (see relay.mx)",
                host);
}
