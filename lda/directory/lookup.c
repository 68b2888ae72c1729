#include "lda/directory/lookup.h"

#include <string.h>

#include "lda/directory/choose.h"
#include "mime/address.h"

static bool is_own_name(struct arena *arena, const struct recipient *recipient,
                        struct address address)
{
    return recipient_has_address(recipient, address_join(arena, address)) ||
           strings_have_nocase(&recipient->settings.logins, address.local);
}

/* The longest name that is the recipient's own. If none is, the shortest. */
static struct reading read_name(struct arena *arena, const struct config *config,
                                const struct recipient *recipient, const char *name)
{
    struct address address = address_split(arena, name);
    struct readings readings = readings_of(arena, address.local, config->site.delimiter);

    EACH (reading, &readings)
        if (is_own_name(arena, recipient, (struct address){reading->name, address.domain}))
            return *reading;
    return readings.items[readings.count - 1];
}

/* Where the lookup took no detail off, the MTA may have left one on any of the names. */
static void find_detail(struct arena *arena, const struct config *config,
                        struct recipient_name name, struct recipient *recipient)
{
    const char *const names[] = {name.address, name.final, name.login, name.received_as};

    EACH_ROW (other, names) {
        if (recipient->detail != NULL || *other == NULL)
            continue;

        struct reading reading = read_name(arena, config, recipient, *other);
        recipient->detail = reading.detail;
        recipient->delimiter = reading.delimiter;
    }
}

void lookup_complete(struct arena *arena, const struct config *config, struct recipient_name name,
                     struct recipient *recipient)
{
    const char *given = name.address != NULL ? name.address : name.login;
    const char *routing = recipient->settings.routing_address;

    find_detail(arena, config, name, recipient);
    if (routing != NULL && routing[0] == '@')
        recipient->detail = NULL; /* it stays in the local part */
    recipient_complete_targets(recipient, arena, address_split(arena, given).local);
}

static void log_searches(const struct lookup *lookup, const struct searches *searches,
                         const struct matches *matches)
{
    if (matches->warning != NULL)
        log_warning(lookup->log, "%s", matches->warning);
    for (size_t i = 0; i < searches->count && i <= matches->search; i++)
        log_step(lookup->log, "search %s: %zu found",
                 search_filter(lookup->arena, lookup->config, &searches->items[i]),
                 i == matches->search ? matches->entries.count : 0);
}

bool lookup_conclude(const struct lookup *lookup, const struct searches *searches,
                     struct matches *matches, struct recipient *recipient, struct outcome *why)
{
    if (matches->search >= searches->count)
        return FAIL(why, "4.5.0", "the directory answered a search that was not made");

    const struct search *search = &searches->items[matches->search];
    EACH (entry, &matches->entries) {
        search_mark_entry(lookup->arena, lookup->config, search, entry);
        entry->is_bare = lookup->follow != FOLLOW_MEMBERS;
    }
    if (!choose_recipient(lookup->arena, lookup->config, search, matches->entries, lookup->log,
                          recipient, why))
        return false;
    recipient->found_as = search_address(search);
    recipient->detail = search->detail;
    recipient->delimiter = search->delimiter;
    return true;
}

bool lookup_recipient(const struct lookup *lookup, struct recipient_name name,
                      struct recipient *recipient, struct outcome *why)
{
    struct searches searches = {
        .deadline = lookup->deadline, .follow = lookup->follow, .goal = lookup->goal};
    struct matches matches;

    *recipient = (struct recipient){0};
    if (!lookup_order(lookup->arena, lookup->config, name, &searches, why) ||
        !lookup->directory->find(lookup->directory, lookup->arena, &searches, &matches, why))
        return false;
    log_searches(lookup, &searches, &matches);
    if (matches.entries.count == 0)
        return FAIL(why, "5.1.1", "no such recipient: %s",
                    name.address != NULL ? name.address : name.login);
    return lookup_conclude(lookup, &searches, &matches, recipient, why);
}
