#include "lda/directory/member.h"

#include "lda/config/mapped_values.h"
#include "lda/config/target.h"
#include "lda/directory/dn.h"
#include "lda/directory/lookup_order.h"
#include "mime/address.h"

/* From the first attribute that has one, since later ones hold aliases, which may be shared. */
static const char *choose_address(struct arena *arena, const struct config *config,
                                  const struct recipient *recipient, const char *domain)
{
    const struct mapping *mapping = &config->mappings[SETTING_ADDRESS];
    const struct strings *logins = &recipient->settings.logins;
    struct outcome ignored;

    for (size_t i = 0; i < mapping->attributes.count; i++) {
        struct strings addresses = {0};

        mapped_values(arena, mapping, i, recipient->entry, &addresses, &ignored);

        const char *best = main_address(&addresses, logins->count > 0 ? logins->items[0] : "");
        if (best != NULL)
            return address_canonical(arena, best);
    }
    return search_query_address(arena, config, recipient->entry, domain);
}

static bool may_be_own_address(struct arena *arena, const struct config *config,
                               const struct recipient *recipient, const char *target)
{
    struct address address = address_split(arena, target);
    struct readings readings = readings_of(arena, address.local, config->site.delimiter);

    EACH (reading, &readings) {
        address.local = reading->name;
        if (recipient_has_address(recipient, address_join(arena, address)))
            return true;
    }
    return false;
}

/* Whether a target may mean "keep a copy", or needs the address that the mail came for. */
static bool needs_own_delivery(struct arena *arena, const struct config *config,
                               const struct recipient *recipient, const struct strings *targets)
{
    if (recipient->settings.delivery & DELIVERY_MAILBOX)
        return true;
    EACH (target, targets) {
        enum target_kind kind = target_kind(*target);

        if (kind == TARGET_DOMAIN)
            return true;
        if (kind == TARGET_ADDRESS && may_be_own_address(arena, config, recipient, *target))
            return true;
    }
    return false;
}

/* Whether its own delivery would do more than pass the mail on, or might refuse it. */
static bool has_own_rules(const struct recipient *recipient)
{
    const struct settings *settings = &recipient->settings;

    if (settings->status != ACCOUNT_ACTIVE)
        return true;
    if (settings->reply_text.text != NULL && !settings->reply_text.from_site)
        return true;
    if (settings->newsgroups.count > 0 || settings->gateway_address != NULL)
        return true;
    return recipient->origins[SETTING_MAX_SIZE].values.count > 0 ||
           recipient->origins[SETTING_BLOCKED_TYPES].values.count > 0;
}

static enum member_kind classify(struct arena *arena, const struct config *config,
                                 const struct member *member)
{
    const struct recipient *recipient = &member->recipient;
    const struct settings *settings = &recipient->settings;
    struct strings targets = settings_targets(arena, settings);
    bool has_targets = recipient->is_group || targets.count > 0;

    if (settings->status == ACCOUNT_DISABLED)
        return MEMBER_DISABLED;
    if (member->address == NULL && has_targets)
        return MEMBER_GROUP;
    if (recipient->is_person || has_own_rules(recipient))
        return MEMBER_MAILBOX;
    if (!has_targets)
        return recipient_asks_for_mailbox(recipient) ? MEMBER_MAILBOX : MEMBER_MAYBE_GROUP;
    if (needs_own_delivery(arena, config, recipient, &targets))
        return MEMBER_MAILBOX;
    if (recipient->is_group && settings->routing_address == NULL)
        return MEMBER_GROUP;
    if (targets.count == 1 && !targets_have_reference(&targets))
        return MEMBER_ALIAS;
    return MEMBER_MAILBOX;
}

void member_read(struct member *member, struct arena *arena, const struct config *config,
                 const struct entry *entry, const char *domain)
{
    bool is_readable = recipient_peek(&member->recipient, arena, config, entry);

    member->key = dn_key(arena, entry->dn);
    member->address = choose_address(arena, config, &member->recipient, domain);
    member->kind = is_readable ? classify(arena, config, member) : MEMBER_MAILBOX;
}

struct strings member_names(struct arena *arena, const struct recipient *recipient)
{
    struct strings names = {0};

    strings_add(arena, &names, arena_string(arena, recipient->entry->dn));
    EACH (address, &recipient->settings.addresses)
        strings_add(arena, &names, arena_string(arena, *address));
    return names;
}
