/* The checks of Sieve scripts, with the scripts that they include. A broken one is a fault. */
#pragma once

#include "lda/commands/check/findings.h"
#include "lda/delivery/delivery.h"

/* Those of sieve.before, sieve.default and sieve.after, and the folders of sieve.programs. */
void check_site_scripts(struct check *check);

/* The scripts of a recipient who has been found: their own, and those that templates name. */
void check_own_script(struct check *check, struct delivery *delivery);
