/*
 * Turns an entry's members and forwards into plain addresses, one for each person. What is gone is
 * passed over, and noted in the result. A search that fails is a deferral.
 *
 * A list inside gives way to its members. An alias gets the mail at its own address, unless
 * somebody behind it is reached by a second way too: then it gives way as well.
 */
#pragma once

#include "lda/directory/source.h"

/* Sets entry->expansion, unless there is nothing to resolve. "search" is what found the entry. */
bool graph_expand(struct source *source, struct arena *arena, const struct search *search,
                  struct entry *entry, struct outcome *why);
