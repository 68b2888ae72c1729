/*
 * Builds delivery status notifications: RFC 3464, and RFC 3461 section 6. Only a bad template makes
 * that fail.
 */
#pragma once

#include "report/refusal.h"
#include "report/wording.h"

/* RFC 3464 section 2.3.3. Saying "delayed" is up to the MTA, which has the queue. */
enum dsn_action { DSN_FAILED, DSN_DELIVERED, DSN_RELAYED, DSN_EXPANDED };

#define DSN_ACTION_KEYWORDS "failed, delivered, relayed, expanded"

struct dsn {
    enum dsn_action action;
    const struct outcome *outcome; /* its detail is never used */
    struct bytes whole;            /* the message, if it is to be returned whole */
    struct templates templates;

    /* If it failed only for these addresses behind the recipient, who was not refused; or NULL. */
    const struct refusals *refusals;
    bool is_for_owner; /* its reader may know those, and the final recipient */
};

/* The name of the template for this DSN. */
const char *dsn_wording_name(struct arena *arena, const struct dsn *dsn);

bool dsn_build(const struct facts *facts, const struct dsn *dsn, struct bytes *report,
               struct outcome *why);
