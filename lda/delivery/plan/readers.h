/*
 * For a message that comes a second time to an entry that only sends it on: whether it gets to
 * anybody at all. It asks the directory where the entry and those before it lead, and defers if
 * that cannot be asked.
 */
#pragma once

#include "lda/delivery/delivery.h"

struct readers {
    bool is_sure; /* somebody gets the message, or the sender hears why not */

    /* Else one who gets it unless a script redirects it, and has not yet been on this way; or NULL.
     */
    const char *likely;

    const char *redirector; /* one on this way who has a mailbox, and kept nothing; or NULL */
};

bool readers_find(const struct delivery *delivery, struct readers *readers, struct outcome *why);
