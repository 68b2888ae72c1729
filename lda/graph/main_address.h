/*
 * The address by which to write to an entry: the primary one, then one of the site's own, then one
 * that starts with the login name, and else the lowest, whatever their order. NULL if it has none.
 */
#pragma once

#include "lda/directory/recipient.h"

const char *main_address(const struct config *config, const struct recipient *recipient,
                         const char *login);

/*
 * For a member of a group in this domain. The first attribute comes before the login name, since
 * later ones hold aliases, which may be shared.
 */
const char *member_address(struct arena *arena, const struct config *config,
                           const struct recipient *recipient, const char *domain);
