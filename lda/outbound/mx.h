/* Which servers take a host's mail: RFC 5321 section 5.1. */
#pragma once

#include "lda/config/config.h"

/* In order of preference, and never none. Every failure is a deferral. */
bool mx_servers(struct arena *arena, const struct config *config, const char *host,
                struct strings *servers, struct outcome *why);
