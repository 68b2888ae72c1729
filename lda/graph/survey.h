/*
 * Every recipient in the directory, as a lookup would give it, for "doorstep check".
 * It stops at the first search that fails.
 */
#pragma once

#include "lda/directory/source.h"

/* It lasts only for the call. */
struct surveyed {
    struct entry entry;            /* expanded, and marked as if its main address had found it */
    struct strings loop;           /* as graph_find_loop() gives it */
    const struct outcome *trouble; /* why it could not be followed, or NULL */
};

typedef void survey_visitor(void *context, const struct surveyed *surveyed);

bool survey_recipients(struct arena *arena, const struct config *config, survey_visitor *visit,
                       void *context, struct outcome *why);
