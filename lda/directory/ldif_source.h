/*
 * An LDIF file as the directory. It is read anew for each lookup, so an edit counts at once.
 * A file without a single recipient is a deferral, and not a directory in which nobody is known.
 */
#pragma once

#include "lda/directory/source.h"

struct directory *ldif_directory_open(struct arena *arena, const struct config *config,
                                      source_follower *follow);

/* The file as it is now. The source lasts as long as the arena. */
bool ldif_source_open(struct arena *arena, const struct config *config, struct source **source,
                      struct outcome *why);
