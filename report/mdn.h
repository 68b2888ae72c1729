/*
 * Decides on message disposition notifications (RFC 8098), and builds them. Only a bad template
 * makes building fail.
 */
#pragma once

#include "report/policy.h"
#include "report/wording.h"

#define MDN_REQUEST_FIELD "Disposition-Notification-To"
#define MDN_OPTIONS_FIELD "Disposition-Notification-Options"
#define MDN_DIRECT_OPTION "X-DIRECT-FINAL-DESTINATION-DELIVERY"

/* Section 3.2.6.2. A delivery agent never says "displayed". */
enum disposition { DISPOSITION_PROCESSED, DISPOSITION_DISPATCHED, DISPOSITION_DELETED };

#define DISPOSITION_KEYWORDS "processed, dispatched, deleted"

struct mdn {
    enum disposition disposition;
    const char *error; /* adds the "error" modifier; or NULL */
    struct templates templates;
    const char *rejection; /* the reason of a Sieve "reject" (RFC 5429), or NULL */
};

/* The name of the reason why no MDN may be sent, or NULL. The policy must not be MDN_NEVER. */
const char *mdn_refusal(const struct facts *facts, enum mdn_policy policy);

/* Whether the message asks for the Direct Project's delivery notification, and has earned it. */
bool mdn_confirms_arrival(const struct facts *facts);

/* The name of the template for this MDN. */
const char *mdn_wording_name(struct arena *arena, const struct mdn *mdn);

bool mdn_build(const struct facts *facts, const struct mdn *mdn, struct bytes *report,
               struct outcome *why);
