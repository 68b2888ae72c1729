/* What the site's own servers found out about the envelope sender (RFC 7601 section 4.1). */
#pragma once

#include "report/facts.h"

enum trust {
    TRUST_UNKNOWN,
    TRUST_FAILED, /* some check failed, and none passed for the sender's domain */
    TRUST_PASSED,
};

enum trust sender_trust(const struct facts *facts);
