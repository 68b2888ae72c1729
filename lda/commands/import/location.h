/*
 * Where and how a namespace keeps its mail: 2.3's "maildir:~/Maildir:LAYOUT=fs", or the settings
 * that 2.4 has for the same. The texts still have Dovecot's variables. Nothing here fails.
 */
#pragma once

#include "lda/commands/import/import.h"

struct location {
    const char *setting; /* its name, for people */
    const char *driver;  /* "" if Dovecot guesses it */
    struct choices paths;
    struct choices controls;
    struct choices inboxes;
    const char *store; /* an attribute that holds a whole location, or NULL */
    const char *layout;
    bool is_utf8;
    const char *oddity; /* an option that Doorstep cannot follow, or NULL */
};

/* The namespace with the inbox, which is the top if none is declared. */
struct section *inbox_namespace(const struct import *import);

struct location location_of(struct import *import, const struct section *namespace);

/* Adds to the draft's losses if Doorstep cannot store there. */
bool location_is_maildir(struct import *import, const struct location *location);
