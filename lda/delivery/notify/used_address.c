#include "lda/delivery/notify/used_address.h"

#include "lda/config/domains.h"
#include "lda/directory/own_address.h"

enum source { FROM_MTA, FROM_SENDER };

enum standing {
    STANDING_OWN,    /* the recipient's, or an alias for them alone */
    STANDING_SHARED, /* a group's, or that of a colleague who forwards a copy */
    STANDING_FOREIGN,
};

static enum standing standing_in_doubt(enum source source)
{
    return source == FROM_MTA ? STANDING_OWN : STANDING_FOREIGN;
}

static bool is_alias_for_recipient(const struct delivery *delivery, const struct settings *other)
{
    if (other->routing_address != NULL)
        return recipient_owns(&delivery->recipient, other->routing_address);
    return settings_only_forward(other) &&
           recipient_owns(&delivery->recipient, other->forward.items[0]);
}

static enum standing standing_of(const struct delivery *delivery, const char *address,
                                 enum source source)
{
    const struct recipient *recipient = &delivery->recipient;
    struct log unheard = log_new(delivery->arena);
    struct recipient other = {0};
    enum address_holder holder;
    struct outcome why;

    /* "doorstep report" has no entry, and its caller is trusted. */
    if (recipient->entry == NULL)
        return STANDING_OWN;
    if (equal_nocase(address, delivery->envelope.recipient) || recipient_owns(recipient, address))
        return STANDING_OWN;
    if (!lookup_recipient(delivery->directory, delivery->arena, delivery->config,
                          (struct recipient_name){address}, &unheard, &other, &why))
        return outcome_is_unknown_recipient(&why) ? STANDING_OWN : standing_in_doubt(source);

    bool is_catch_all = other.found_as == NULL;
    if (is_catch_all && source == FROM_MTA)
        return STANDING_OWN;
    if (!is_catch_all && is_alias_for_recipient(delivery, &other.settings))
        return STANDING_OWN;
    if (!address_find_holder(delivery->directory, delivery->arena, delivery->config, recipient,
                             address, &holder, &why))
        return standing_in_doubt(source);
    if (holder == HOLDER_RECIPIENT)
        return STANDING_OWN;
    return holder == HOLDER_LEADS_TO_RECIPIENT ? STANDING_SHARED : STANDING_FOREIGN;
}

static enum standing standing_of_received(const struct delivery *delivery)
{
    const char *address = delivery->envelope.received_as;

    if (!address_is_valid(address))
        return STANDING_FOREIGN;
    return standing_of(delivery, address, FROM_MTA);
}

static bool is_our_domain(const struct delivery *delivery, const char *domain)
{
    EACH (address, &delivery->recipient.settings.addresses)
        if (equal_nocase(address_domain(*address), domain))
            return true;
    return domain_ownership(delivery->config, domain) == DOMAIN_OURS ||
           equal_nocase(address_domain(delivery->envelope.received_as), domain);
}

/* Quotes or an encoded word could make a reader see somebody else's name. */
static bool is_plain(struct arena *arena, const char *address)
{
    return is_dot_string(address_split(arena, address).local, "+-_'=&");
}

/* Over LMTP, only ORCPT tells of the MTA's alias. */
static enum standing standing_of_original(const struct delivery *delivery)
{
    struct typed_address original = delivery->envelope.original;

    if (!typed_address_is_internet(original) || !address_is_valid(original.address))
        return STANDING_FOREIGN;
    if (equal_nocase(original.address, delivery->envelope.received_as))
        return standing_of_received(delivery);
    if (!is_our_domain(delivery, address_domain(original.address)))
        return STANDING_FOREIGN;
    if (!is_plain(delivery->arena, original.address))
        return STANDING_FOREIGN;
    return standing_of(delivery, original.address, FROM_SENDER);
}

const char *used_address_for_mdn(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;

    if (standing_of_original(delivery) != STANDING_FOREIGN)
        return address_canonical(delivery->arena, envelope->original.address);
    if (standing_of_received(delivery) != STANDING_FOREIGN)
        return envelope->received_as;
    return envelope->recipient;
}

struct strings used_addresses_for_reply(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    struct strings own = {0};

    EACH (address, &delivery->recipient.settings.addresses)
        strings_add(delivery->arena, &own, *address);
    strings_add(delivery->arena, &own, envelope->recipient);
    if (standing_of_received(delivery) == STANDING_OWN)
        strings_add(delivery->arena, &own, envelope->received_as);
    if (standing_of_original(delivery) == STANDING_OWN)
        strings_add(delivery->arena, &own, envelope->original.address);
    return own;
}
