#include "lda/directory/own_address.h"

#include <string.h>

#include "lda/directory/lookup.h"
#include "mime/address.h"

/* How many entries are read in search of a way from an address to the recipient. */
enum { ENTRIES_FOLLOWED = 8 };

/* Keeps the searches that come before the first for one of the recipient's addresses. */
static bool cut_at_own_address(const struct recipient *recipient, struct searches *searches)
{
    EACH (search, searches) {
        if (search_is_catch_all(search))
            return false;
        if (recipient_has_address(recipient, search->value)) {
            searches->count = (size_t)(search - searches->items);
            return true;
        }
    }
    return false;
}

/* Spares the members of a large group the cost of an order each. */
static bool starts_like_own_address(const struct recipient *recipient, const char *address)
{
    if (address[0] == '"' || address[0] == '<')
        return true;
    if (recipient->found_as != NULL &&
        strncasecmp(address, recipient->found_as, strcspn(recipient->found_as, "@")) == 0)
        return true;
    EACH (own, &recipient->settings.addresses)
        if (strncasecmp(address, *own, strcspn(*own, "@")) == 0)
            return true;
    return false;
}

bool address_is_own(struct directory *directory, struct arena *arena, const struct config *config,
                    const struct recipient *recipient, const char *address, bool *is_own,
                    struct outcome *why)
{
    struct searches earlier = {.deadline = deadline_in(config->directory.timeout)};
    struct matches matches;

    *is_own = recipient_owns(recipient, address);
    if (*is_own || !starts_like_own_address(recipient, address))
        return true;
    if (!lookup_order(arena, config, (struct recipient_name){address}, &earlier, why))
        return false;
    if (!cut_at_own_address(recipient, &earlier))
        return true;
    if (earlier.count == 0) {
        *is_own = true;
        return true;
    }
    /* The service refuses an ordinary user only where it has found somebody else's entry. */
    if (!directory->find(directory, arena, &earlier, &matches, why))
        return why->cause == CAUSE_NOT_OWN_ENTRY;
    *is_own = matches.entries.count == 0;
    EACH (entry, &matches.entries)
        *is_own |= equal_nocase(entry->dn, recipient->entry->dn);
    return true;
}

bool own_targets_find(struct directory *directory, struct arena *arena, const struct config *config,
                      struct recipient *recipient, struct outcome *why)
{
    struct strings targets = settings_targets(arena, &recipient->settings);
    bool is_own;

    EACH (target, &targets) {
        if (!address_is_own(directory, arena, config, recipient, *target, &is_own, why))
            return false;
        if (is_own && !recipient_owns(recipient, *target))
            strings_add(arena, &recipient->own_targets, *target);
    }
    return true;
}

/* A question for address_find_holder(), and the addresses that are still to be followed. */
struct pursuit {
    struct directory *directory;
    struct arena *arena;
    const struct config *config;
    const struct recipient *recipient;
    struct strings addresses;
};

/* Looks one address up. HOLDER_ANOTHER means so far: where it leads is added to the pursuit. */
static bool follow(struct pursuit *pursuit, const char *address, enum address_holder *holder,
                   struct outcome *why)
{
    struct arena *arena = pursuit->arena;
    struct log unheard = log_new(arena);
    struct recipient other = {0};

    if (!lookup_recipient(pursuit->directory, arena, pursuit->config,
                          (struct recipient_name){address}, &unheard, &other, why)) {
        *holder = outcome_is_unknown_recipient(why) ? HOLDER_NOBODY : HOLDER_ANOTHER;
        return outcome_is_permanent(why);
    }
    if (equal_nocase(other.entry->dn, pursuit->recipient->entry->dn)) {
        *holder = HOLDER_RECIPIENT;
        return true;
    }

    struct strings targets = settings_targets(arena, &other.settings);
    *holder = HOLDER_ANOTHER;
    EACH (target, &targets) {
        if (recipient_owns(pursuit->recipient, *target))
            *holder = HOLDER_LEADS_TO_RECIPIENT;
        strings_add(arena, &pursuit->addresses, *target);
    }
    return true;
}

bool address_find_holder(struct directory *directory, struct arena *arena,
                         const struct config *config, const struct recipient *recipient,
                         const char *address, enum address_holder *holder, struct outcome *why)
{
    struct pursuit pursuit = {directory, arena, config, recipient};
    enum address_holder further;

    *holder = HOLDER_RECIPIENT;
    if (recipient_owns(recipient, address))
        return true;
    if (!follow(&pursuit, address, holder, why))
        return false;
    for (size_t i = 0; i < pursuit.addresses.count && i < ENTRIES_FOLLOWED; i++) {
        if (*holder != HOLDER_ANOTHER)
            break;
        if (!follow(&pursuit, pursuit.addresses.items[i], &further, why))
            return false;
        if (further == HOLDER_RECIPIENT || further == HOLDER_LEADS_TO_RECIPIENT)
            *holder = HOLDER_LEADS_TO_RECIPIENT;
    }
    return true;
}
