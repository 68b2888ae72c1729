/*
 * From a name to one recipient, or to the reason why there is none. lookup_order.h says which
 * searches that takes. A search that cannot be completed is always a deferral.
 */
#pragma once

#include "lda/directory/lookup_order.h"
#include "lda/directory/recipient.h"

struct lookup {
    struct directory *directory;
    struct arena *arena;
    const struct config *config;
    struct log *log;
    struct deadline deadline;
    enum follow follow;
    const char *goal;
};

/* 5.1.1 if nothing matches, 5.1.4 if the matches contradict each other, else only deferrals. */
bool lookup_recipient(const struct lookup *lookup, struct recipient_name name,
                      struct recipient *recipient, struct outcome *why);

/* Its second half, for searches that have found something. */
bool lookup_conclude(const struct lookup *lookup, const struct searches *searches,
                     struct matches *matches, struct recipient *recipient, struct outcome *why);

/* A delivery's last step: finds the detail, and gives a target "@example.com" the local part. */
void lookup_complete(struct arena *arena, const struct config *config, struct recipient_name name,
                     struct recipient *recipient);
