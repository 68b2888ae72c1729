/*
 * Active Directory leaves a user out of the "member" values of their primary group. The user's
 * primaryGroupID is the last number of that group's objectSid, and the rest names their domain.
 * A search that is not completed is a deferral.
 */
#pragma once

#include "lda/directory/source.h"

/*
 * Copies the entry to "groups" if it is one. Their members are looked for after the last page,
 * since a server forgets its place in a paged search when others are made.
 */
bool primary_set_aside(struct arena *arena, const struct entry *entry, struct entries *groups);

/* Visits each group, with those users added to its "member". */
bool primary_visit_groups(struct source *source, struct arena *arena, const struct entries *groups,
                          struct visitor visitor, struct outcome *why);

/* Visits the primary groups of the entries whose DNs are among the names. */
bool primary_find_groups(struct source *source, const struct strings *names, struct visitor visitor,
                         struct outcome *why);
