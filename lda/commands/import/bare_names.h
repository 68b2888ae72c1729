/*
 * Lists what differs if the MTA names a user without a domain, as in "-d joe". Dovecot then leaves
 * the domain out of its paths, which Doorstep's templates cannot do. Nothing here fails.
 */
#pragma once

#include "lda/commands/import/import.h"

/* Call it when the draft has all its paths. */
void list_bare_names(struct import *import);
