/*
 * Maps addresses among Mail-11, X.400 and RFC 822, as RFC 2162 says. An address of one kind is
 * wrapped in one of another, unless it is a wrapping that this gateway can take off. A malformed
 * address fails with 5.1.3, and a missing or wrong [gateway] key with 4.3.5.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* The [gateway] section. Each mapping needs only some of it. */
struct gateway {
    const char *domain;
    struct strings nets;  /* the official name, and then its aliases */
    struct strings nodes; /* likewise */
    const char *x400;
    const char *known_domains; /* X.400 domains between commas; NULL if all are known */
    const char *protocol;      /* what Mail-11 calls Internet mail here */
};

enum address_kind { KIND_RFC822, KIND_MAIL11, KIND_X400 };
#define ADDRESS_KIND_KEYWORDS "rfc822, mail11, x400"

/* The address may be of any kind. */
bool gateway_map(struct arena *arena, const struct gateway *gateway, const char *address,
                 enum address_kind to, const char **mapped, struct outcome *why);
