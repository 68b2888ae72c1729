#include "lda/directory/lookup_order.h"

#include <string.h>

#include "lda/modules/idn_module.h"
#include "mime/address.h"
#include "mime/base/utf8.h"

/* Each delimiter costs a search, and a sender can write hundreds. No name has this many. */
enum { DELIMITERS_TRIED = 16 };

struct order {
    struct arena *arena;
    const struct config *config;
    const char *local;      /* of the address, or NULL */
    struct strings domains; /* the address's domain in every spelling, and what it is an alias of */
    const char *login;      /* or NULL */
    struct searches *searches;
};

struct readings readings_of(struct arena *arena, const char *local, const char *delimiters)
{
    struct readings readings = {0};
    size_t cuts[DELIMITERS_TRIED], count = 0;

    for (size_t at = 0; local[at] != '\0' && count < COUNT(cuts); at++)
        if (at > 0 && strchr(delimiters, local[at]) != NULL)
            cuts[count++] = at;
    *PUSH(arena, &readings) = (struct reading){local};
    while (count > 0) {
        size_t cut = cuts[--count];

        *PUSH(arena, &readings) =
            (struct reading){arena_copy(arena, local, cut), local + cut + 1, local[cut]};
    }
    return readings;
}

static void add_search(const struct order *order, size_t setting, const char *value,
                       struct reading reading)
{
    /* A server rejects an assertion that is not UTF-8, and no entry can hold such a value. */
    if (is_printable(bytes_of(value)))
        *PUSH(order->arena, order->searches) =
            (struct search){setting, value, reading.detail, reading.delimiter};
}

static bool is_searchable(const struct order *order, size_t setting)
{
    return order->config->mappings[setting].attributes.count > 0;
}

static void add_in_each_domain(const struct order *order, size_t setting, struct reading reading)
{
    EACH (domain, &order->domains)
        add_search(order, setting,
                   address_join(order->arena, (struct address){reading.name, *domain}), reading);
}

static void add_address_without_domain(const struct order *order)
{
    if (order->local != NULL && order->domains.count == 0)
        add_search(order, SETTING_ADDRESS, order->local, (struct reading){0});
}

static void add_address_longest_name_first(const struct order *order)
{
    if (order->local == NULL || order->local[0] == '\0')
        return;

    struct readings readings =
        readings_of(order->arena, order->local, order->config->site.delimiter);
    EACH (reading, &readings) {
        add_in_each_domain(order, SETTING_ADDRESS, *reading);
        /* A group that has no entry is known only to its members. */
        if (is_searchable(order, SETTING_MEMBER_OF))
            add_in_each_domain(order, SETTING_MEMBER_OF, *reading);
    }
}

static void add_catch_all(const struct order *order)
{
    add_in_each_domain(order, SETTING_ADDRESS, (struct reading){""});
}

static void add_login_longest_name_first(const struct order *order)
{
    if (order->login == NULL || !is_searchable(order, SETTING_LOGIN))
        return;

    struct readings readings =
        readings_of(order->arena, order->login, order->config->site.delimiter);
    EACH (reading, &readings)
        add_search(order, SETTING_LOGIN, reading->name, *reading);
}

/* The first search that finds an entry ends the lookup. */
static void (*const steps[])(const struct order *order) = {
    add_address_without_domain,
    add_address_longest_name_first,
    add_catch_all,
    add_login_longest_name_first,
};

static bool spell_domain(struct order *order, const char *domain, struct outcome *why)
{
    const char *ascii;

    if (!module_ascii_domain(order->arena, domain, &ascii, why))
        return false;
    if (!strings_have_nocase(&order->domains, ascii))
        strings_add(order->arena, &order->domains, ascii);
    if (!strings_have_nocase(&order->domains, domain))
        strings_add(order->arena, &order->domains, domain);
    return true;
}

/* An alias may stand for another alias. Each domain is listed once, which ends a circle. */
static bool list_domains(struct order *order, const char *domain, struct outcome *why)
{
    const char *ascii;

    if (!spell_domain(order, domain, why))
        return false;
    for (size_t i = 0; i < order->domains.count; i++) {
        EACH (alias, &order->config->site.alias_domains) {
            if (!module_ascii_domain(order->arena, alias->left, &ascii, why))
                return false;
            if (!equal_nocase(ascii, order->domains.items[i]))
                continue;
            if (!spell_domain(order, alias->right, why))
                return false;
        }
    }
    return true;
}

bool lookup_order(struct arena *arena, const struct config *config, struct recipient_name name,
                  struct searches *searches, struct outcome *why)
{
    struct order order = {arena, config, .login = name.login, .searches = searches};

    if (name.address == NULL && name.login != NULL && config->directory.default_domain != NULL)
        name.address =
            address_join(arena, (struct address){name.login, config->directory.default_domain});
    if (name.address != NULL) {
        struct address address = address_split(arena, name.address);

        order.local = address.local;
        if (address.domain != NULL && !list_domains(&order, address.domain, why))
            return false;
    }
    EACH_ROW (step, steps)
        (*step)(&order);
    return true;
}
