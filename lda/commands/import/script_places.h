/*
 * Where Pigeonhole finds its scripts: 2.3's "sieve = file:~/sieve;active=~/.dovecot.sieve", or
 * 2.4's sieve_script sections. The paths still have Dovecot's variables. Scripts that are not in
 * files are added to the draft's losses.
 */
#pragma once

#include "lda/commands/import/import.h"

struct script_places {
    struct choices active, personal; /* the user's script, and the folder of the others */
    struct choices fallback, global, before, after;
};

/* Without the plug-in, all are empty. */
struct script_places script_places_of(struct import *import);
