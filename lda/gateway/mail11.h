/*
 * Reads and writes Mail-11 addresses (RFC 2162 section 4.3): [NET:][NODE::]...LOCAL, where LOCAL
 * may be PROTOCOL%"ADDRESS". A malformed one fails with 5.1.3 and the place of the fault.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

struct mail11 {
    const char *net;      /* or NULL */
    struct strings nodes; /* the route and then the node. A DECnet/OSI name starts with a dot */
    const char *local;    /* whole, with any protocol and quotes */
    const char *foreign;  /* the address of another protocol, without its quotes; or NULL */
};

bool mail11_read(struct arena *arena, const char *text, struct mail11 *address,
                 struct outcome *why);
const char *mail11_text(struct arena *arena, const struct mail11 *address);

/* Whether its first node has a DECnet/OSI name, which is written with its net. */
bool mail11_is_osi(const struct mail11 *address);
