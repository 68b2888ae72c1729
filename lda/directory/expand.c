#include "lda/directory/expand.h"

#include "lda/config/domains.h"
#include "lda/config/target.h"
#include "lda/directory/dn.h"
#include "lda/directory/level.h"
#include "lda/limits.h"
#include "mime/address.h"

static size_t level_size(const struct level *level)
{
    return level->addresses.count + level->logins.count + level->dns.count + level->urls.count +
           level->groups.count + level->candidates.count;
}

/* Breadth first. Each entry is taken once, which is what ends a circle. */
static bool resolve_list(struct source *source, struct roster *roster, size_t setting,
                         const struct strings *targets, struct outcome *why)
{
    roster->setting = setting;
    roster->is_first_level = true;
    EACH (target, targets)
        roster_ask(roster, *target);
    while (level_size(&roster->next) > 0) {
        struct level level = roster->next;

        roster->next = (struct level){0};
        if (!level_resolve(source, roster, level, why))
            return false;
        if (roster->targets.count > LIMIT_GROUP_MEMBERS ||
            roster->entries.count > LIMIT_GROUP_MEMBERS)
            return FAIL_SETTING(why, "it has more than %d members", LIMIT_GROUP_MEMBERS);
        roster->is_first_level = false;
    }
    roster_give_aliases(roster);
    return true;
}

/* Those who name one of a mailbox's aliases are not owed the mail for its other addresses. */
static struct strings names_as_group(struct arena *arena, const struct recipient *top)
{
    const struct settings *settings = &top->settings;
    const char *address = top->found_as;
    struct strings names = {0};

    if (top->is_group || (!top->is_person && settings->store == NULL)) {
        names = member_names(arena, top);
    } else {
        strings_add(arena, &names, top->entry->dn);
        if (address == NULL && settings->logins.count > 0)
            address = main_address(&settings->addresses, settings->logins.items[0]);
    }
    if (address != NULL && !strings_have_nocase(&names, address))
        strings_add(arena, &names, address);
    return names;
}

static bool resolve(struct source *source, struct roster *roster, struct outcome *why)
{
    const struct recipient *top = roster->top;
    const struct settings *settings = &top->settings;

    /* A person's plain forwards are nobody's business here, and cost no search. */
    if (top->is_group || targets_have_reference(&settings->forward)) {
        if (!resolve_list(source, roster, SETTING_FORWARD, &settings->forward, why))
            return false;
    } else {
        roster->result->forward = settings->forward;
    }
    if (roster->config->mappings[SETTING_MEMBER_OF].attributes.count > 0)
        roster->next.groups = names_as_group(roster->arena, top);
    return resolve_list(source, roster, SETTING_MEMBERS, &settings->members, why);
}

static bool has_attribute_of(const struct entry *entry, const struct mapping *mapping)
{
    EACH (attribute, entry)
        if (strings_have_nocase(&mapping->attributes, attribute->name))
            return true;
    return false;
}

static bool may_have_targets(const struct config *config, const struct entry *entry)
{
    const struct mapping *forward = &config->mappings[SETTING_FORWARD];
    const struct mapping *members = &config->mappings[SETTING_MEMBERS];

    if (config->mappings[SETTING_MEMBER_OF].attributes.count > 0)
        return true;
    if (forward->fallback.value != NULL || members->fallback.value != NULL)
        return true;
    return has_attribute_of(entry, forward) || has_attribute_of(entry, members);
}

bool expand_entry(struct source *source, struct arena *arena, const struct search *search,
                  struct entry *entry, struct outcome *why)
{
    const struct config *config = source->config;
    struct recipient top;

    if (!may_have_targets(config, entry))
        return true;

    if (!recipient_peek(&top, arena, config, entry) || top.settings.status == ACCOUNT_DISABLED)
        return true;
    if (search->setting != SETTING_LOGIN && !search_is_catch_all(search))
        top.found_as = search->value;

    struct roster roster = {arena,
                            config,
                            &top,
                            dn_key(arena, entry->dn),
                            address_domain(search->value),
                            arena_alloc(arena, sizeof *roster.result)};
    if (roster.domain[0] == '\0')
        roster.domain = config_main_domain(config);
    if (!resolve(source, &roster, why))
        return FAIL_AT(why, "expanding %s", entry->dn);
    entry->expansion = roster.result;
    return true;
}
