/* An LDIF file as the directory. It is read anew for each lookup, so an edit counts at once. */
#pragma once

#include "lda/directory/directory.h"

struct directory *ldif_file_open(struct arena *arena, const struct config *config);

/* Visits every recipient. */
bool ldif_file_walk(struct arena *arena, const struct config *config, entry_visitor *visit,
                    void *context, struct outcome *why);
