/*
 * Every recipient in the directory, as a lookup would give it, for "doorstep check".
 * It stops at the first search that fails.
 */
#pragma once

#include "lda/directory/source.h"

/*
 * Gets each entry, expanded, and marked as if its first address had found it. "trouble" says why
 * it could not be expanded, or is NULL. Both last only for the call.
 */
typedef void survey_visitor(void *context, const struct entry *entry,
                            const struct outcome *trouble);

bool survey_recipients(struct arena *arena, const struct config *config, survey_visitor *visit,
                       void *context, struct outcome *why);
