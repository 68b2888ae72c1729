#include "lda/graph/own_address.h"

#include <string.h>

#include "lda/directory/lookup_order.h"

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

bool address_may_be_own(const struct config *config, const struct recipient *recipient,
                        const char *address)
{
    struct searches searches = {0};
    struct arena scratch = {0};
    struct outcome why;

    if (!starts_like_own_address(recipient, address))
        return false;

    bool may = !lookup_order(&scratch, config, (struct recipient_name){address}, &searches, &why) ||
               cut_at_own_address(recipient, &searches);
    arena_free(&scratch);
    return may;
}

bool address_is_own(struct directory *directory, struct arena *arena, const struct config *config,
                    const struct recipient *recipient, const char *address, bool *is_own,
                    struct outcome *why)
{
    struct searches earlier = {.deadline = deadline_in(config->directory.timeout),
                               .follow = FOLLOW_NOTHING};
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
