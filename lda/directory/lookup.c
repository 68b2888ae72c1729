#include "lda/directory/lookup.h"

#include <string.h>

#include "lda/config/domains.h"
#include "lda/directory/choose.h"
#include "mime/address.h"

/* How many entries for alias domains may lead one to the next. */
enum { ALIAS_DEPTH = 4 };

struct lookup {
    struct directory *directory;
    struct arena *arena;
    const struct config *config;
    struct log *log;
    struct deadline deadline;
};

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

static bool find(const struct lookup *lookup, struct recipient_name name,
                 struct recipient *recipient, struct outcome *why)
{
    struct searches searches = {.deadline = lookup->deadline};
    struct arena *arena = lookup->arena;
    struct matches matches;

    if (!lookup_order(arena, lookup->config, name, &searches, why) ||
        !lookup->directory->find(lookup->directory, arena, &searches, &matches, why))
        return false;
    log_searches(lookup, &searches, &matches);
    if (matches.entries.count == 0)
        return FAIL(why, "5.1.1", "no such recipient: %s",
                    name.address != NULL ? name.address : name.login);
    if (matches.search >= searches.count)
        return FAIL(why, "4.5.0", "the directory answered a search that was not made");

    const struct search *search = &searches.items[matches.search];
    EACH (entry, &matches.entries)
        search_mark_entry(arena, lookup->config, search, entry);
    if (!choose_recipient(arena, lookup->config, search, matches.entries, lookup->log, recipient,
                          why))
        return false;
    if (search->setting != SETTING_LOGIN && !search_is_catch_all(search))
        recipient->found_as = search->value;
    recipient->detail = search->detail;
    recipient->delimiter = search->delimiter;
    return true;
}

/* The domain that an entry for "@alias.test" passes all its mail to, or NULL. */
static const char *domain_stood_for(const struct lookup *lookup, const struct recipient *recipient)
{
    const struct settings *settings = &recipient->settings;
    const char *target = settings->routing_address;

    if (recipient->found_as != NULL || settings->status != ACCOUNT_ACTIVE)
        return NULL;
    if (settings->host != NULL && !config_is_local_host(lookup->config, settings->host))
        return NULL;
    if (target == NULL && settings_only_forward(settings))
        target = settings->forward.items[0];
    return target != NULL && target[0] == '@' ? target + 1 : NULL;
}

/* Mail for a name that the other domain lacks is refused if that domain is ours, else sent there.
 */
static bool follow_alias_domains(const struct lookup *lookup, struct recipient_name name,
                                 struct recipient *recipient, struct outcome *why)
{
    const char *local = address_split(lookup->arena, name.address).local;

    for (int depth = 0; depth < ALIAS_DEPTH; depth++) {
        const char *domain = domain_stood_for(lookup, recipient);
        struct recipient alias = *recipient;

        if (domain == NULL)
            return true;
        name.address = address_join(lookup->arena, (struct address){local, domain});
        log_note(lookup->log, "alias domain:",
                 arena_format(lookup->arena, "%s leads to %s", alias.entry->dn, name.address));
        *recipient = (struct recipient){0};
        if (find(lookup, name, recipient, why))
            continue;
        if (!outcome_is_unknown_recipient(why) ||
            domain_ownership(lookup->config, domain) >= DOMAIN_PROBABLY_OURS)
            return false;
        *recipient = alias;
        return true;
    }
    outcome_set(why, "4.3.5", "its alias domains lead in a circle");
    return recipient_blame(recipient, why);
}

bool lookup_recipient(struct directory *directory, struct arena *arena, const struct config *config,
                      struct recipient_name name, struct log *log, struct recipient *recipient,
                      struct outcome *why)
{
    struct lookup lookup = {directory, arena, config, log, deadline_in(config->directory.timeout)};

    if (!find(&lookup, name, recipient, why))
        return false;
    if (name.address != NULL && !follow_alias_domains(&lookup, name, recipient, why))
        return false;
    lookup_complete(arena, config, name, recipient);
    return true;
}
