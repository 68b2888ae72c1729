#include "lda/delivery/notify/used_address.h"

#include "lda/config/domains.h"
#include "lda/graph/find.h"

enum witness { SAYS_MTA, SAYS_SENDER };

static enum reach ask_directory(const struct delivery *delivery, const char *address,
                                enum witness witness, enum follow follow, bool *is_listed)
{
    struct lookup lookup = delivery_lookup(delivery, follow);
    struct recipient other;
    struct outcome why;

    lookup.goal = delivery->recipient.entry->dn;
    if (!graph_find(&lookup, (struct recipient_name){address}, &other, &why))
        return outcome_is_unknown_recipient(&why) || witness == SAYS_MTA ? REACH_ALONE : REACH_NONE;
    *is_listed = other.found_as != NULL;
    if (equal_nocase(other.entry->dn, lookup.goal))
        return REACH_ALONE;
    if (*is_listed)
        return other.entry->reach;

    /* The MTA may have an alias that a catch-all hides here. */
    if (witness == SAYS_MTA)
        return REACH_ALONE;
    return other.entry->reach == REACH_NONE ? REACH_NONE : REACH_SHARED;
}

/* The directory is asked once for each of the two addresses. A report's answer serves a reply. */
static enum reach reach_of(struct delivery *delivery, const char *address, enum witness witness,
                           enum follow follow)
{
    struct used_address *used =
        witness == SAYS_MTA ? &delivery->answers.received : &delivery->answers.original;

    /* "doorstep report" has no entry, and its caller is trusted. */
    if (delivery->recipient.entry == NULL || equal_nocase(address, delivery->envelope.recipient))
        return REACH_ALONE;
    if (recipient_owns(&delivery->recipient, address))
        return REACH_ALONE;
    if (used->followed < follow) {
        bool is_listed = false;
        enum reach reach = ask_directory(delivery, address, witness, follow, &is_listed);

        *used = (struct used_address){follow, reach, .is_mtas = !is_listed};
    }
    return used->reach;
}

static enum reach reach_of_received(struct delivery *delivery, enum follow follow)
{
    const char *address = delivery->envelope.received_as;

    return address_is_valid(address) ? reach_of(delivery, address, SAYS_MTA, follow) : REACH_NONE;
}

static bool is_our_domain(const struct delivery *delivery, const char *domain)
{
    EACH (address, &delivery->recipient.settings.addresses)
        if (equal_nocase(address_domain(*address), domain))
            return true;
    return domain_ownership(delivery->config, domain) == DOMAIN_OURS ||
           equal_nocase(address_domain(delivery->envelope.received_as), domain);
}

/* Over LMTP, only ORCPT tells of the MTA's alias. */
static enum reach reach_of_original(struct delivery *delivery, enum follow follow)
{
    struct typed_address original = delivery->envelope.original;

    if (!typed_address_is_internet(original) || !address_is_valid(original.address))
        return REACH_NONE;
    if (equal_nocase(original.address, delivery->envelope.received_as))
        return reach_of_received(delivery, follow);
    if (!is_our_domain(delivery, address_domain(original.address)))
        return REACH_NONE;
    /* Quotes or an encoded word could make a reader see somebody else's name. */
    if (!is_dot_string(address_split(delivery->arena, original.address).local, "+-_'=&"))
        return REACH_NONE;
    return reach_of(delivery, original.address, SAYS_SENDER, follow);
}

const char *used_address_for_report(struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;

    if (reach_of_original(delivery, FOLLOW_ALL_TO_GOAL) != REACH_NONE)
        return address_canonical(delivery->arena, envelope->original.address);
    if (reach_of_received(delivery, FOLLOW_ALL_TO_GOAL) != REACH_NONE)
        return envelope->received_as;
    return envelope->recipient;
}

static void add_alias(struct delivery *delivery, const char *address, bool is_mtas,
                      struct strings *own, struct strings *others)
{
    if (!is_mtas)
        strings_add(delivery->arena, own, address);
    else if (delivery->config->report.alias_replies)
        strings_add(delivery->arena, others, address);
}

void used_addresses_for_reply(struct delivery *delivery, struct strings *own,
                              struct strings *others)
{
    const struct envelope *envelope = &delivery->envelope;
    const char *original = envelope->original.address;

    strings_add_all(delivery->arena, own, &delivery->recipient.settings.addresses);
    strings_add(delivery->arena, own, envelope->recipient);
    if (reach_of_received(delivery, FOLLOW_ALIASES_TO_GOAL) == REACH_ALONE)
        add_alias(delivery, envelope->received_as, delivery->answers.received.is_mtas, own, others);
    if (!equal_nocase(original, envelope->received_as) &&
        reach_of_original(delivery, FOLLOW_ALIASES_TO_GOAL) == REACH_ALONE)
        add_alias(delivery, original, delivery->answers.original.is_mtas, own, others);
}
