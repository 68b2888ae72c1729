/* Whether a request for an MDN may be answered without asking anybody: RFC 8098 section 2. */
#include "report/mdn.h"

#include "mime/decode.h"
#include "mime/domain.h"
#include "report/automatic.h"

static const char *address_refusal(const struct facts *facts)
{
    struct strings requested =
        decode_addresses(facts->arena, header_text(facts->arena, facts->header, MDN_REQUEST_FIELD));

    if (requested.count == 0)
        return "unreadable-request";
    for (size_t i = 1; i < requested.count; i++)
        if (!same_address(facts->arena, requested.items[0], requested.items[i]))
            return "several-addresses";
    return same_address(facts->arena, requested.items[0], facts->sender) ? NULL
                                                                         : "address-mismatch";
}

const char *mdn_refusal(const struct facts *facts, enum mdn_policy policy)
{
    size_t requests = header_count(facts->header, MDN_REQUEST_FIELD);
    const char *reason;

    if (requests == 0)
        return "not-requested";
    if (policy != MDN_ALWAYS)
        return "policy-never";
    if (requests > 1)
        return "repeated-request";
    if (!address_is_valid(facts->public_address))
        return "invalid-recipient";
    reason = automatic_refusal(facts);
    return reason != NULL ? reason : address_refusal(facts);
}
