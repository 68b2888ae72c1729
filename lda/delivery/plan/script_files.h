/*
 * Where Sieve scripts come from. A file that is missing is no script, and no failure. One that
 * cannot be read fails with the reason.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/sieve/extensions/language.h"

/* The files and folders that hold the site's own scripts. Templates are left out. */
struct strings scripts_places(struct arena *arena, const struct config *config);

/* Adds the path, or for a folder its *.sieve files, in the order of their names' bytes. */
bool scripts_list(struct arena *arena, const char *path, struct strings *files,
                  struct outcome *why);

/* The same for a place of the key sieve.before or sieve.after, which may be a template. */
bool scripts_list_place(struct delivery *delivery, const char *key, const char *place,
                        struct strings *files, struct outcome *why);

/* One of the files of that place. */
bool scripts_load_listed(struct delivery *delivery, struct arena *arena, const char *place,
                         const char *file, struct sieve_source *source, struct outcome *why);

/* A script of the site's. If it is missing, *why says so. */
bool scripts_load_file(struct arena *arena, const char *path, struct sieve_source *source,
                       struct outcome *why);

/* The recipient's own script: from the entry, or else from sieve.path, or else sieve.default. */
bool scripts_load_own(struct delivery *delivery, struct sieve_source *source, struct outcome *why);

/* For "include". The context is the delivery. */
bool scripts_load_included(void *context, struct arena *arena, bool global, const char *name,
                           struct sieve_source *source, struct outcome *why);

/* Whether one of the recipient's scripts may be at this path, or it lies in a folder of those. */
bool scripts_are_kept_at(const struct delivery *delivery, const char *path);

/* A warning for a script that is not UTF-8, or NULL. */
const char *scripts_encoding_warning(struct arena *arena, struct sieve_source source);
