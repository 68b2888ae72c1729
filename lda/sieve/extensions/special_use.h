/*
 * Folders by their use, such as \Junk: RFC 8579. The site names them in sieve.special_use, and they
 * count as existing, like Dovecot's folders with "auto". A malformed use is the script's error.
 */
#pragma once

#include "lda/sieve/run.h"

/* If the node has :specialuse and the site names such a folder, the filing goes there instead. */
bool special_use_choose(struct run *run, const struct node *node, struct sieve_filing *filing);

/* The uses that sieve.special_use gives a folder, parted by spaces; or NULL. */
const char *special_uses_of(struct run *run, const char *folder);
