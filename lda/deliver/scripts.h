/* What the Sieve engine gets from a delivery: its scripts, and answers to its questions. */
#pragma once

#include "lda/deliver/delivery.h"

/* For a spooled message. Its context is the delivery. */
struct sieve_host scripts_host(struct delivery *delivery);

/* The recipient's own script, from the entry or else from sieve.path. */
bool scripts_load_own(struct delivery *delivery, struct sieve_source *source, struct outcome *why);

/* A script that the administrator named. A missing file is no script, and no failure. */
bool scripts_load_file(struct arena *arena, const char *path, struct sieve_source *source,
                       struct outcome *why);

/* folder_directory() for a name in a script, which may start with sieve.prefix. */
bool scripts_folder(const struct delivery *delivery, const char *name, const char **directory,
                    struct outcome *why);

/* Records what "duplicate" has seen, once the message is safe. */
void scripts_record_marks(struct delivery *delivery);

/* Leaves the plan's script error where the user can read it. */
void scripts_record_error(struct delivery *delivery);
