/*
 * Whether mail for one entry gets to another, the goal. A list that names the goal is not expanded,
 * so its size does not matter. A search that fails is a deferral.
 */
#pragma once

#include "lda/directory/source.h"

/* Sets entry->reach for searches->goal. "search" is the one of them that found the entry. */
bool graph_reach(struct source *source, const struct searches *searches,
                 const struct search *search, struct entry *entry, struct outcome *why);

/* If the entry's mail comes back to it, *dns are the entries on the way, starting with itself. */
bool graph_find_loop(struct source *source, struct arena *arena, const struct search *search,
                     const struct entry *entry, struct strings *dns, struct outcome *why);
