/*
 * Turns an entry's members and forwards into plain addresses, one for each person: through DNs,
 * login names, URLs, member_of and groups within groups. What is gone is passed over, and noted
 * in the result. A search that fails is a deferral.
 */
#pragma once

#include "lda/directory/source.h"

/* Sets entry->expansion, unless there is nothing to resolve. "search" is what found the entry. */
bool expand_entry(struct source *source, struct arena *arena, const struct search *search,
                  struct entry *entry, struct outcome *why);
