/*
 * The addresses in a header field (RFC 5322 section 3.4), however many there are. Names, comments
 * and groups are dropped here, with the C library alone. Only an address that is not plainly
 * "local@domain" goes to the caller's fall-back, and only the fall-back can fail.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* Adds the addresses that it can make out in one item of a list. The item has at most 4 KB. */
typedef bool address_fallback(struct arena *arena, const char *item, struct strings *addresses,
                              struct outcome *why);

/* Adds the addr-specs in an unfolded value, members of groups included. Domains stay as written. */
bool address_list_read(struct arena *arena, const char *value, address_fallback *fallback,
                       struct strings *addresses, struct outcome *why);
