#include "lda/directory/lookup.h"

#include <string.h>

#include "mime/address.h"

/* Routing draft, section 4.2. Of entries that agree, the same one wins whatever their order. */
static bool choose(struct arena *arena, const struct config *config, const struct entries *entries,
                   struct log *log, struct recipient *chosen, struct outcome *why)
{
    if (!recipient_read(chosen, arena, config, &entries->items[0], log, why))
        return false;
    for (size_t i = 1; i < entries->count; i++) {
        struct recipient other;

        if (!recipient_read(&other, arena, config, &entries->items[i], log, why))
            return false;
        if (!recipients_agree(config, chosen, &other)) {
            outcome_set(why, "5.1.4", "the address belongs to more than one recipient");
            outcome_set_detail(why, "%s contradicts %s", chosen->entry->dn, other.entry->dn);
            *chosen = (struct recipient){0};
            return false;
        }
        if (other.settings.status != chosen->settings.status) {
            outcome_set(why, "4.3.5", "the recipient's directory entries disagree on the status");
            outcome_set_detail(why, "%s contradicts %s", chosen->entry->dn, other.entry->dn);
            return false;
        }
        if (strcmp(other.entry->dn, chosen->entry->dn) < 0)
            *chosen = other;
    }
    return true;
}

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

void lookup_find_detail(struct arena *arena, const struct config *config,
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

bool lookup_recipient(struct directory *directory, struct arena *arena, const struct config *config,
                      struct recipient_name name, struct log *log, struct recipient *recipient,
                      struct outcome *why)
{
    struct searches searches = {.deadline = deadline_in(config->directory.timeout)};
    struct matches matches;

    if (!lookup_order(arena, config, name, &searches, why) ||
        !directory->find(directory, arena, &searches, &matches, why))
        return false;
    if (matches.warning != NULL)
        log_warning(log, "%s", matches.warning);
    for (size_t i = 0; i < searches.count && i <= matches.search; i++)
        log_step(log, "search %s: %zu found", search_filter(arena, config, &searches.items[i]),
                 i == matches.search ? matches.entries.count : 0);
    if (matches.entries.count == 0)
        return FAIL(why, "5.1.1", "no such recipient: %s",
                    name.address != NULL ? name.address : name.login);
    if (matches.search >= searches.count)
        return FAIL(why, "4.5.0", "the directory answered a search that was not made");
    if (!choose(arena, config, &matches.entries, log, recipient, why))
        return false;

    const struct search *search = &searches.items[matches.search];
    if (search->setting == SETTING_ADDRESS && !search_is_catch_all(search))
        recipient->found_as = search->value;
    recipient->detail = search->detail;
    recipient->delimiter = search->delimiter;
    lookup_find_detail(arena, config, name, recipient);
    return true;
}
