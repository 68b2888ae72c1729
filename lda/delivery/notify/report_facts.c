#include "lda/delivery/notify/report_facts.h"

#include "lda/directory/own_address.h"
#include "lda/maildir/mailbox.h"
#include "report/patterns.h"
#include "report/sender_tag.h"

static bool is_our_domain(const struct delivery *delivery, const char *domain)
{
    EACH (address, &delivery->recipient.settings.addresses)
        if (equal_nocase(address_domain(*address), domain))
            return true;
    return strings_have_nocase(&delivery->config->site.domains, domain) ||
           equal_nocase(address_domain(delivery->envelope.received_as), domain);
}

/* Whose the original recipient is. What is not known to be safe counts as another's. */
static enum address_holder original_holder(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const char *original = envelope->original.address;
    enum address_holder holder;
    struct outcome why;

    if (!typed_address_is_internet(envelope->original) || !address_is_valid(original))
        return HOLDER_ANOTHER;
    if (!is_our_domain(delivery, address_domain(original)))
        return HOLDER_ANOTHER;
    if (equal_nocase(original, envelope->received_as) ||
        recipient_has_address(&delivery->recipient, original))
        return HOLDER_RECIPIENT;
    /* "doorstep report" has no entry, and its caller is trusted. */
    if (delivery->recipient.entry == NULL)
        return HOLDER_NOBODY;
    if (!address_find_holder(delivery->directory, delivery->arena, delivery->config,
                             &delivery->recipient, original, &holder, &why))
        return HOLDER_ANOTHER;
    return holder;
}

static const char *public_address(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;

    if (original_holder(delivery) != HOLDER_ANOTHER)
        return address_canonical(delivery->arena, envelope->original.address);
    return address_is_valid(envelope->received_as) ? envelope->received_as : envelope->recipient;
}

struct strings report_own_addresses(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    struct strings own = {0};

    EACH (address, &delivery->recipient.settings.addresses)
        strings_add(delivery->arena, &own, *address);
    strings_add(delivery->arena, &own, envelope->recipient);
    strings_add(delivery->arena, &own, envelope->received_as);
    /* Over LMTP, only ORCPT tells of the MTA's alias. A group of the directory is not one. */
    if (original_holder(delivery) == HOLDER_NOBODY)
        strings_add(delivery->arena, &own, envelope->original.address);
    return own;
}

static bool is_junk_folder(const struct delivery *delivery, const char *name)
{
    struct strings levels = strings_split(delivery->arena, name, "./");

    EACH (use, &delivery->config->sieve.special_use)
        if (equal_nocase(use->name, "\\Junk") && equal_nocase(use->value, name))
            return true;
    if (levels.count == 0)
        return false;
    return patterns_match_nocase(delivery->arena, levels.items[levels.count - 1],
                                 PATTERNS("junk", "spam", "junk*mail"));
}

static bool is_filed_as_junk(const struct delivery *delivery)
{
    EACH (action, &delivery->plan) {
        if (action->kind != ACTION_STORE)
            continue;
        if (strings_have_nocase(&action->flags, "$Junk") ||
            strings_have_nocase(&action->flags, "Junk"))
            return true;
        if (is_junk_folder(delivery, action->folder->name))
            return true;
    }
    return false;
}

struct facts report_facts(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const struct config *config = delivery->config;

    return (struct facts){
        .arena = delivery->arena,
        .header = &delivery->message->header,
        .start = delivery->message->content.start,
        .is_filed_as_junk = is_filed_as_junk(delivery),
        .sender = envelope->sender,
        .person = sender_without_tag(delivery->arena, envelope->sender),
        .recipient = envelope->recipient,
        .public_address = public_address(delivery),
        .original = envelope->original,
        .envid = envelope->envid,
        .arrival = delivery->arrival,
        .hostname = config->site.hostname,
        .postmaster = config->site.postmaster,
        .domains = &config->site.domains,
        .trusted_ids = &config->site.trusted_authserv_ids,
    };
}
