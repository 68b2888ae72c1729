/*
 * The address by which to write to an entry: the primary one, then one of the site's own, then one
 * that starts with the login name, and else the lowest, whatever their order. NULL if it has none.
 */
#pragma once

#include "lda/directory/recipient.h"

const char *main_address(const struct config *config, const struct recipient *recipient,
                         const char *login);

/*
 * For a member of a group in this domain. Later attributes hold aliases, which may be shared. One
 * of those is chosen only if it is primary, or is the login name at the site where the first is
 * foreign.
 */
const char *member_address(struct arena *arena, const struct config *config,
                           const struct recipient *recipient, const char *domain);
