/*
 * Active Directory leaves a user out of the "member" values of their primary group. The user's
 * primaryGroupID is the last number of that group's objectSid, and the rest names their domain.
 * A search that is not completed is a deferral.
 */
#pragma once

#include "lda/directory/source.h"

/* Adds those users to the entry's "member", if it is a group. */
bool primary_add_members(struct source *source, struct arena *arena, struct entry *group,
                         struct outcome *why);

/* Visits the primary groups of the entries whose DNs are among the names. */
bool primary_find_groups(struct source *source, const struct strings *names, struct visitor visitor,
                         struct outcome *why);
