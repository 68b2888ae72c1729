#include "lda/delivery/notify/report_facts.h"

#include "report/sender_tag.h"

static bool is_our_domain(const struct delivery *delivery, const char *domain)
{
    EACH (address, &delivery->recipient.settings.addresses)
        if (equal_nocase(address_domain(*address), domain))
            return true;
    return strings_have_nocase(&delivery->config->site.domains, domain) ||
           equal_nocase(address_domain(delivery->envelope.received_as), domain);
}

/* The sender writes ORCPT, and must not make us send mail in the name of another domain. */
static const char *public_address(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const char *original = envelope->original.address;

    if (typed_address_is_internet(envelope->original) && address_is_valid(original) &&
        is_our_domain(delivery, address_domain(original)))
        return address_canonical(delivery->arena, original);
    return address_is_valid(envelope->received_as) ? envelope->received_as : envelope->recipient;
}

struct facts report_facts(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const struct config *config = delivery->config;

    return (struct facts){
        .arena = delivery->arena,
        .header = &delivery->message->header,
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
