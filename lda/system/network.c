#include "lda/system/network.h"

#include <arpa/inet.h>
#include <string.h>

#include "mime/base/text.h"

enum { IPV4_BITS = 32, IPV6_BITS = 128 };

static struct in6_addr from_ipv4(struct in_addr address)
{
    struct in6_addr mapped = {.s6_addr = {[10] = 0xff, [11] = 0xff}};

    memcpy(&mapped.s6_addr[12], &address, sizeof address);
    return mapped;
}

static struct in6_addr from_socket_address(const struct sockaddr *address)
{
    if (address->sa_family == AF_INET)
        return from_ipv4(((const struct sockaddr_in *)address)->sin_addr);
    return ((const struct sockaddr_in6 *)address)->sin6_addr;
}

static struct in6_addr first_bits(struct in6_addr address, unsigned count)
{
    for (unsigned bit = count; bit < IPV6_BITS; bit++)
        address.s6_addr[bit / 8] &= (uint8_t)(0xff00U >> bit % 8);
    return address;
}

/* Returns the number of bits that an address of this kind has, or 0 if it is no address. */
static unsigned parse_address(struct arena *arena, struct bytes text, struct in6_addr *address)
{
    struct in_addr ipv4;

    if (bytes_have_prefix(text, "[") && text.data[text.length - 1] == ']')
        text = (struct bytes){text.data + 1, text.length - 2};

    const char *bare = bytes_string(arena, text);
    if (inet_pton(AF_INET6, bare, address) == 1)
        return IPV6_BITS;
    if (inet_pton(AF_INET, bare, &ipv4) != 1)
        return 0;
    *address = from_ipv4(ipv4);
    return IPV4_BITS;
}

bool networks_parse(struct arena *arena, const char *list, struct networks *networks,
                    struct outcome *why)
{
    struct strings words = strings_split(arena, list, ", \t\n");

    EACH (word, &words) {
        struct network *network = PUSH(arena, networks);
        struct bytes rest = bytes_of(*word), address;

        bytes_cut(&rest, '/', &address);

        unsigned width = parse_address(arena, address, &network->address);
        uint64_t bits = width;
        if (width == 0)
            return FAIL_SETTING(
                why, "\"%s\" is not a network such as 192.0.2.0/24 or 2001:db8::/32", *word);

        bool is_number = strchr(*word, '/') == NULL || bytes_take_number(&rest, &bits);
        if (!is_number || rest.length > 0 || bits > width)
            return FAIL_SETTING(why, "\"%s\" needs a number from 0 to %u after its '/'", *word,
                                width);
        network->prefix = IPV6_BITS - width + (unsigned)bits;
        network->address = first_bits(network->address, network->prefix);
    }
    return true;
}

bool networks_contain(const struct networks *networks, const struct sockaddr *address)
{
    EACH (network, networks) {
        struct in6_addr start = first_bits(from_socket_address(address), network->prefix);

        if (memcmp(&start, &network->address, sizeof start) == 0)
            return true;
    }
    return false;
}

bool network_is_everywhere(const struct network *network)
{
    bool is_all_ipv4 =
        IN6_IS_ADDR_V4MAPPED(&network->address) && network->prefix == IPV6_BITS - IPV4_BITS;

    return network->prefix == 0 || is_all_ipv4;
}

bool network_is_loopback(const struct sockaddr *address)
{
    struct in6_addr own = from_socket_address(address);

    if (IN6_IS_ADDR_V4MAPPED(&own))
        return own.s6_addr[12] == IN_LOOPBACKNET;
    return IN6_IS_ADDR_LOOPBACK(&own);
}
