/*
 * Whose an address is, by the real lookup order: sales-uk@ is sales@ with a detail only if no
 * entry has sales-uk@. These functions fail, with a deferral, if the directory cannot be asked.
 */
#pragma once

#include "lda/directory/directory.h"
#include "lda/directory/recipient.h"

/* Whether the lookup order comes to one of the recipient's addresses. It asks nothing. */
bool address_may_be_own(const struct config *config, const struct recipient *recipient,
                        const char *address);

/*
 * Whether it is one of the recipient's addresses, with or without a detail. A catch-all does not
 * make an address the recipient's own. Only an address with a detail costs a search.
 */
bool address_is_own(struct directory *directory, struct arena *arena, const struct config *config,
                    const struct recipient *recipient, const char *address, bool *is_own,
                    struct outcome *why);

/* Asks that about each address that the entry sends mail to, so that recipient_owns() knows. */
bool own_targets_find(struct directory *directory, struct arena *arena, const struct config *config,
                      struct recipient *recipient, struct outcome *why);
