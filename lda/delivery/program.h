/*
 * Finds and runs the site's programs for Sieve's pipe, filter and execute: without a shell, never
 * as root, and within limits on time and output. One that exits with 75 or is killed is a deferral.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* Fills in the call's path, which stays NULL if no folder of sieve.programs has the name. */
bool program_find(const struct delivery *delivery, struct sieve_call *call, struct outcome *why);

/* Fails if anybody could change the program, or put another in its place. */
bool program_check(const char *path, struct outcome *why);

/* These two are as Dovecot would have them. Scripts see the same values. */
const char *program_user(const struct delivery *delivery);
const char *program_original_recipient(const struct delivery *delivery);

/* NULL if the entry gives none. */
const char *program_home(const struct delivery *delivery);

struct program_run {
    int output;            /* a file, at its start, that the caller closes; -1 after a failure */
    const char *complaint; /* NULL if the program exited with 0 */
};

bool program_run(struct delivery *delivery, const struct sieve_call *call, struct program_run *run,
                 struct outcome *why);
