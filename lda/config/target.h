/*
 * What a member or forward may be: an address, or a reference that the directory has to resolve.
 * Anything else, such as a file or a command, is a failure that names the value.
 */
#pragma once

#include "lda/config/value.h"

enum target_kind {
    TARGET_ADDRESS,
    TARGET_DOMAIN, /* "@example.com": the recipient's local part in that domain */
    TARGET_DN,
    TARGET_LOGIN,
    TARGET_URL,
};

/* Of a value that one of the parsers below has accepted. */
enum target_kind target_kind(const char *target);

/* Whether any of them is a DN, a login name or a URL. */
bool targets_have_reference(const struct strings *targets);

/* The slot is a "struct strings", and a value may add several. A member is never a domain. */
value_parser value_forward;
value_parser value_member;

/* The slot is a "const char *": an address or a domain. */
value_parser value_routing_address;
