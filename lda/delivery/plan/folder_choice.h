/*
 * From a folder's name, as a script or the MTA gives it, to the place that the reader knows by it.
 * A passing fault is a reason to defer. Any other failure says why mail cannot go there: the name
 * is bad, the folder is missing and may not be created, or it is not this user's and is
 * closed to them. A sender chooses no public namespace, no owner, and not the place of a script.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/maildir/mailbox.h"

enum folder_chooser { CHOSEN_BY_MTA, CHOSEN_BY_USER, CHOSEN_BY_SITE };

struct folder_request {
    const char *name;
    enum folder_chooser chooser;
    bool creates;         /* a missing folder is created, whatever folders.create says */
    const char *own_part; /* the name up to what the sender chose; NULL if they chose none */
};

struct folder_request folder_request_of(const struct sieve_filing *filing);

/* Changes nothing. For a recipient without a mailbox, only the name is checked. */
bool folder_choose(const struct delivery *delivery, struct folder_request request,
                   struct folder *folder, struct outcome *why);

/* Fails as folder_choose() does for a name, and looks at the disk only where that matters. */
bool folder_check(const struct delivery *delivery, struct folder_request request,
                  struct outcome *why);

/* The name in Unicode's form NFC, if the site asks for that. */
bool folder_normalize(const struct delivery *delivery, const char **name, struct outcome *why);

/* The public namespace that a name is in, or NULL. */
const struct public_space *folder_public_space(const struct config *config, const char *name);
