/*
 * What a recipient has already done, so that it is not done twice.
 *
 * Format 1: a record is an empty file, FOLDER/v1/KIND.DIGEST.SECONDS, that counts for that many
 * seconds after its modification time. It is made with O_EXCL, which is atomic on NFS too, so
 * nothing is ever locked and nothing can be half written.
 */
#pragma once

#include "lda/maildir/tree.h"

enum { HOUR = 3600, DAY = 24 * HOUR };

struct record {
    const char *name;
    int64_t lifetime;
};

/* Records are kept in PARENT/FOLDER/v1. */
struct location {
    const char *parent;
    const char *folder;
    bool is_mailbox; /* the parent is one, and its group may share it */
};

struct record record_of(struct arena *arena, const char *kind, const char *digest,
                        int64_t lifetime);

/* With TREE_CREATE, about once an hour this also removes expired records. */
bool records_open(struct tree *records, struct arena *arena, struct location location,
                  enum tree_mode mode, struct outcome *why);

bool record_exists(const struct tree *records, struct record record, bool *exists,
                   struct outcome *why);

/* Of any number of racing processes just one wins, and its record is synced before this returns. */
bool record_claim(const struct tree *records, struct record record, bool *won, struct outcome *why);

/* If this fails the record stays until it expires. */
void record_release(const struct tree *records, struct record record);
