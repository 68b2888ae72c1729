/*
 * What a value of allowed_senders, denied_senders or moderators may be. Anything else is a failure
 * that names the value.
 */
#pragma once

#include "lda/config/value.h"

#define SENDERS_ANYBODY "anybody"
#define SENDERS_NOBODY "nobody"
#define SENDERS_MEMBERS "members"
#define SENDERS_INTERNAL "internal"             /* in the site's domains */
#define SENDERS_OWN_DOMAIN "own-domain"         /* in that of one of the entry's addresses */
#define SENDERS_OWN_SUBDOMAINS "own-subdomains" /* or below it */

enum sender_kind {
    SENDER_WORD,
    SENDER_DOMAIN, /* "@example.com", "@.example.com" with its subdomains, or "@*.example.com" */
    SENDER_ADDRESS,
    SENDER_DN,
    SENDER_URL,
};

/* Of a value that one of the parsers below has accepted. */
enum sender_kind sender_kind(const char *value);

/* The slot is a "struct strings", which is added to. A moderator is no word and no domain. */
value_parser value_sender;
value_parser value_moderator;

/* The slot is a "const char *": an address or a DN. */
value_parser value_errors_to;
