/* Builds the mail for Sieve's "notify": RFC 5436 section 2.7. That cannot fail. */
#pragma once

#include "report/facts.h"

struct notification {
    struct strings to, cc;
    struct pairs fields; /* further ones */
    const char *from;    /* an address, or NULL for the recipient's */
    const char *author;  /* as the script wrote it, with any name */
    bool names_sender;   /* in a Sender field, which is the recipient's */
    const char *subject;
    const char *body;
    const char *id; /* for "denotify" */
    int importance; /* from 1, high, to 3 */
};

/* Of the facts it reads the recipient, the host and the arrival. "key" starts the Message-ID. */
struct bytes notification_build(const struct facts *facts, const struct notification *notification,
                                const char *key);
