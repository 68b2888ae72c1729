/*
 * A folder of records. Each is a file whose name ends in ".SECONDS", and that counts for so long
 * after its modification time. Nothing here reads more than a few live names, however many there
 * are. Every failure is a deferral.
 */
#pragma once

#include "lda/maildir/owners.h"

enum { HOUR = 3600, DAY = 24 * HOUR };

/* Where a folder of records is. */
struct records_place {
    const char
        *top; /* a mailbox, or an account's own folder in site.state; NULL if there is none */
    const struct owners *owners;
    const char *folder; /* within that */
};

/* The place for a folder below "name" in site.state, which may be NULL. It is this account's. */
struct records_place records_in_state(struct arena *arena, const char *state, const char *name,
                                      const char *folder);

bool records_open(struct tree *records, struct arena *arena, struct records_place place,
                  enum tree_mode mode, struct outcome *why);

/* Leaves the tree closed if there is no such folder, or none that this user may read and trust. */
bool records_look_in(struct tree *records, struct arena *arena, struct records_place place,
                     struct outcome *why);

/* Whether the record was written within the last seconds. A closed tree has none. */
bool record_is_live(const struct tree *records, const char *name, int64_t seconds, bool *is_live,
                    struct outcome *why);

/* Opens the file, which may be new, for appending, and waits a while for its lock. */
bool record_lock(const struct tree *records, const char *file, int *fd, struct outcome *why);

/* Whether any record still counts; true in doubt. It may remove the expired ones before that one.
 */
bool records_have_any(const struct tree *records, bool removes);

/* Removes the expired ones among the next few records. It goes on for as long as it finds some. */
void records_sweep(const struct tree *records);
