#include "lda/graph/main_address.h"

#include <string.h>

#include "lda/config/domains.h"
#include "lda/config/mapped_values.h"
#include "lda/directory/search.h"
#include "mime/address.h"

/* An address is worth the sum of its merits. */
enum { MERIT_LOGIN = 1, MERIT_DOMAIN = 2, MERIT_NOT_FOREIGN = 4, MERIT_PRIMARY = 8 };

struct choice {
    const struct config *config;
    const struct entry *entry;
    const char *login;
    const char *domain; /* or NULL */
    const char *best;
    unsigned merit;
};

/* Active Directory writes the prefix of the primary address in capitals. */
static bool is_primary(const struct entry *entry, const char *address)
{
    EACH (attribute, entry)
        if (bytes_have_prefix(attribute->value, "SMTP:") &&
            bytes_equal_nocase(bytes_trim(bytes_from(attribute->value, strlen("SMTP:"))), address))
            return true;
    return false;
}

static void choose_among(struct choice *choice, const struct strings *addresses)
{
    size_t length = strlen(choice->login);

    EACH (address, addresses) {
        const char *domain = address_domain(*address);
        unsigned merit = 0;

        if (!address_is_valid(*address))
            continue;
        if (is_primary(choice->entry, *address))
            merit += MERIT_PRIMARY;
        if (domain_ownership(choice->config, domain) != DOMAIN_FOREIGN)
            merit += MERIT_NOT_FOREIGN;
        if (choice->config->site.domains.count == 0 && equal_nocase(domain, choice->domain))
            merit += MERIT_DOMAIN;
        if (strncasecmp(*address, choice->login, length) == 0 && (*address)[length] == '@')
            merit += MERIT_LOGIN;
        if (choice->best != NULL && merit < choice->merit)
            continue;
        if (choice->best != NULL && merit == choice->merit && strcmp(*address, choice->best) > 0)
            continue;
        choice->best = *address;
        choice->merit = merit;
    }
}

const char *main_address(const struct config *config, const struct recipient *recipient,
                         const char *login)
{
    struct choice choice = {config, recipient->entry, login};

    choose_among(&choice, &recipient->settings.addresses);
    return choice.best;
}

const char *member_address(struct arena *arena, const struct config *config,
                           const struct recipient *recipient, const char *domain)
{
    const struct mapping *mapping = &config->mappings[SETTING_ADDRESS];
    const struct strings *logins = &recipient->settings.logins;
    const char *login = logins->count > 0 ? logins->items[0] : "";
    struct choice first = {0};
    struct outcome ignored;

    for (size_t i = 0; i < mapping->attributes.count; i++) {
        struct choice choice = {config, recipient->entry, login, domain};
        struct strings addresses = {0};

        mapped_values(arena, mapping, i, recipient->entry, &addresses, &ignored);
        choose_among(&choice, &addresses);

        bool is_personal = choice.merit & (MERIT_PRIMARY | MERIT_LOGIN);
        if (first.best == NULL ||
            (is_personal && choice.merit / MERIT_NOT_FOREIGN > first.merit / MERIT_NOT_FOREIGN))
            first = choice;
    }
    if (first.best == NULL)
        return search_query_address(arena, config, recipient->entry, domain);
    return address_canonical(arena, first.best);
}
