/*
 * The recipient for a name: the entry that the lookup finds, or the one that an entry for an alias
 * domain leads to. It fails as lookup_recipient() does, and defers if alias domains form a circle.
 */
#pragma once

#include "lda/directory/lookup.h"

bool graph_find(const struct lookup *lookup, struct recipient_name name,
                struct recipient *recipient, struct outcome *why);
