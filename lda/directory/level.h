/*
 * Asks the source about one level of a group: its addresses, login names, DNs and URLs, and who
 * names it in member_of. A search that fails is a deferral.
 */
#pragma once

#include "lda/directory/roster.h"
#include "lda/directory/source.h"

/* Hands each entry that is found to the roster, which fills the next level. */
bool level_resolve(struct source *source, struct roster *roster, struct level level,
                   struct outcome *why);
