/* Where Sieve scripts come from. */
#pragma once

#include "lda/delivery/delivery.h"

/* The recipient's own script, from the entry or else from sieve.path. */
bool scripts_load_own(struct delivery *delivery, struct sieve_source *source, struct outcome *why);

/* A script that the administrator named. A missing file is no script, and no failure. */
bool scripts_load_file(struct arena *arena, const char *path, struct sieve_source *source,
                       struct outcome *why);

/* For "include". The context is the delivery. */
bool scripts_load_included(void *context, bool global, const char *name,
                           struct sieve_source *source, struct outcome *why);

/* folder_directory() for a name in a script, which may start with sieve.prefix. */
bool scripts_folder(const struct delivery *delivery, const char *name, const char **directory,
                    struct outcome *why);
