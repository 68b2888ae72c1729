#include "lda/directory/lookup.h"

#include <string.h>

#include "lda/modules/idn_module.h"
#include "mime/address.h"
#include "mime/base/utf8.h"

static void add_search(struct arena *arena, struct searches *searches, size_t setting,
                       const char *value)
{
    /* A server rejects an assertion that is not UTF-8, and no entry can hold such a value. */
    if (is_printable(bytes_of(value)))
        *PUSH(arena, searches) = (struct search){setting, value};
}

static bool add_address_searches(struct arena *arena, const struct config *config,
                                 const char *given, struct searches *searches, struct outcome *why)
{
    struct address address = address_split(arena, given);
    struct strings locals = {0}, domains = {0};
    const char *ascii;

    if (address.domain == NULL) {
        add_search(arena, searches, SETTING_ADDRESS, given);
        return true;
    }
    if (!module_ascii_domain(arena, address.domain, &ascii, why))
        return false;
    strings_add(arena, &domains, ascii);
    if (strcmp(ascii, address.domain) != 0)
        strings_add(arena, &domains, address.domain);

    strings_add(arena, &locals, address.local);
    if (address_take_detail(arena, &address, config->site.delimiter) != NULL)
        strings_add(arena, &locals, address.local);
    strings_add(arena, &locals, "");

    EACH (local, &locals)
        EACH (domain, &domains)
            add_search(arena, searches, SETTING_ADDRESS,
                       address_join(arena, (struct address){*local, *domain}));
    return true;
}

static void add_login_searches(struct arena *arena, const struct config *config, const char *login,
                               struct searches *searches)
{
    struct address name = {login, NULL};

    add_search(arena, searches, SETTING_LOGIN, login);
    if (address_take_detail(arena, &name, config->site.delimiter) != NULL)
        add_search(arena, searches, SETTING_LOGIN, name.local);
}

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

bool lookup_recipient(struct directory *directory, struct arena *arena, const struct config *config,
                      struct recipient_name name, struct log *log, struct recipient *recipient,
                      struct outcome *why)
{
    struct searches searches = {.deadline = deadline_in(config->directory.timeout)};
    struct matches matches;

    if (name.address != NULL && !add_address_searches(arena, config, name.address, &searches, why))
        return false;
    if (name.login != NULL && config->mappings[SETTING_LOGIN].attributes.count > 0)
        add_login_searches(arena, config, name.login, &searches);
    if (!directory->find(directory, arena, &searches, &matches, why))
        return false;
    if (matches.warning != NULL)
        log_warning(log, "%s", matches.warning);
    for (size_t i = 0; i < searches.count && i <= matches.search; i++)
        log_step(log, "search %s: %zu found", search_filter(arena, config, &searches.items[i]),
                 i == matches.search ? matches.entries.count : 0);
    if (matches.entries.count == 0)
        return FAIL(why, "5.1.1", "no such recipient: %s",
                    name.address != NULL ? name.address : name.login);
    return choose(arena, config, &matches.entries, log, recipient, why);
}
