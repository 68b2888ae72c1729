/*
 * What report/ is told about a message. It looks nothing up and sends nothing: facts go in, and a
 * reason to stay silent or a finished message comes out. Every string here may be hostile.
 */
#pragma once

#include <time.h>

#include "mime/address.h"
#include "mime/header.h"

struct facts {
    struct arena *arena;
    const struct header *header;
    const char *sender;            /* "" for the null sender */
    const char *recipient;         /* the envelope's final recipient */
    const char *public_address;    /* the recipient as the sender knows them */
    struct typed_address original; /* for Original-Recipient */
    const char *envid;             /* or NULL */
    time_t arrival;
    const char *person; /* the sender without an SRS or BATV tag */
    struct bytes start; /* the header and the first part of the body */
    bool is_stored;
    bool is_filed_as_junk;
    const char
        *rejection;   /* a script's reason with its lines, which an outcome cannot hold; or NULL */
    uint64_t percent; /* the level that a quota warning is about */

    const char *languages; /* the recipient's, as the directory has them; or "" */
    const char *hostname;
    const char *postmaster;
    bool is_internal;                  /* the sender is in one of the site's domains */
    const struct strings *trusted_ids; /* whose Authentication-Results count */
};
