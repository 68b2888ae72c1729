/* The lookup order: from an envelope to one recipient, or to the reason why there is none. */
#pragma once

#include "lda/directory/directory.h"
#include "lda/directory/recipient.h"

/* What the MTA called the recipient. One of the two may be NULL. */
struct recipient_name {
    const char *address;
    const char *login;
};

/* 5.1.1 if nothing matches, 5.1.4 if the matches contradict each other, else only deferrals. */
bool lookup_recipient(struct directory *directory, struct arena *arena, const struct config *config,
                      struct recipient_name name, struct log *log, struct recipient *recipient,
                      struct outcome *why);
