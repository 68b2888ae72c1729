/*
 * Finds the members that a group names by address or login name, which several entries may have.
 * A search that fails is a deferral.
 */
#pragma once

#include "lda/directory/roster.h"
#include "lda/directory/source.h"

bool level_resolve_addresses(struct source *source, struct roster *roster,
                             const struct strings *addresses, struct outcome *why);
bool level_resolve_logins(struct source *source, struct roster *roster,
                          const struct strings *logins, struct outcome *why);
