/*
 * Finds the servers that take a host's mail (RFC 5321 section 5.1). A host without MX records is
 * its own server. Every failure is a deferral.
 */
#pragma once

#include "lda/config/config.h"

/* In order of preference, with equals shuffled, and never none. */
bool mx_servers(struct arena *arena, const struct config *config, const char *host,
                struct strings *servers, struct outcome *why);
