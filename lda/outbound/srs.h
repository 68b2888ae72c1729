/*
 * The Sender Rewriting Scheme, as postsrsd writes and reads it:
 *     SRS0=HASH=DAY=domain=local@here          for a sender's own address
 *     SRS1=HASH=first-forwarder==REST@here     for one that was already rewritten
 * An address that cannot be verified is not one of ours. Nothing else can fail.
 */
#pragma once

#include <time.h>

#include "mime/base/text.h"

struct srs {
    const char *domain;
    struct strings secrets; /* the first signs; any may have signed */
    time_t now;
};

/* "sender" has to have a domain. */
const char *srs_forward(struct arena *arena, const struct srs *srs, const char *sender);

/* The address that a bounce goes on to, or NULL if this one is not ours, forged or too old. */
const char *srs_reverse(struct arena *arena, const struct srs *srs, const char *recipient);
