/*
 * Which of the people and groups in an entry's rules a sender is. It goes upwards, from the sender
 * to the groups that name them, so a large group costs a few searches. A search that fails defers.
 */
#pragma once

#include "lda/directory/source.h"

/* Sets entry->standing. The sender may be "". */
bool graph_find_standing(struct source *source, struct arena *arena, const char *sender,
                         struct entry *entry, struct outcome *why);
