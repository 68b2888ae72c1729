/*
 * What the Received fields say of how a message came to this site (RFC 5321 section 4.4). Only the
 * newest is surely the MTA's own, and each vouches for the next only as said below. Nothing fails.
 */
#pragma once

#include "lda/config/config.h"
#include "mime/header.h"

/* Whether the MTA took it from a client that had logged in (RFC 3848), or says so in a trusted
 * Authentication-Results (RFC 7601 section 2.7.4). */
bool received_after_login(struct arena *arena, const struct config *config,
                          const struct header *header);

/*
 * Whether it has not left the site since "since" was written: each newer Received field is of a
 * submission on this host, or of a host in site.trusted_authserv_ids. NULL stands for all fields.
 */
bool received_within_site(struct arena *arena, const struct config *config,
                          const struct header *header, const struct field *since);
