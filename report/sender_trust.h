/*
 * What the site's own servers found out about the envelope sender's domain (RFC 7601 section 4.1).
 * A result that cannot be read, or is about another domain, counts for nothing.
 */
#pragma once

#include "report/facts.h"

enum trust {
    TRUST_UNKNOWN,
    TRUST_FAILED, /* a check failed, none passed, and no DMARC pass outweighs it */
    TRUST_PASSED,
};

enum trust sender_trust(const struct facts *facts);
