/*
 * The usage of each folder, with a stamp that changes when the folder does. From an earlier tally,
 * a new one reads the messages' names only in folders that have changed. An earlier tally is only
 * ever a short cut: one that is missing, damaged or out of date costs a count, and is no failure.
 */
#pragma once

#include "lda/maildir/mailbox.h"
#include "lda/maildir/usage.h"

struct tally_row {
    uint64_t stamp;
    uint64_t guesses; /* changes that were not counted from the disk; with 0 the row is exact */
    struct usage used;
    const char *directory; /* NULL in a row that was loaded */
};

struct tally {
    struct tally_row *items;
    size_t count;
    bool was_counted; /* the last update read the names in some folder */
};

/* Replaces the rows with those of the folders that count. With "exactly", no guess is kept. */
bool tally_update(struct tally *tally, const struct mailbox *mailbox, const struct tree *top,
                  const struct quota_rules *rules, bool exactly, struct outcome *why);

/* Takes in a message that has just been stored in the folder that is open as "tree". */
bool tally_add(struct tally *tally, const char *directory, const struct tree *tree, uint64_t size,
               struct outcome *why);

struct usage tally_sum(const struct tally *tally);
bool tally_is_exact(const struct tally *tally);

/* The file doorstep-quota: a line with the version, then a line of four numbers for each row. */
void tally_load(struct tally *tally, const struct tree *control);
bool tally_save(const struct tally *tally, const struct tree *control, struct outcome *why);

/* The same in this process's memory, for the mailboxes that it has looked at last. */
void tally_recall(struct tally *tally, const struct mailbox *mailbox, enum quota_kind kind);
void tally_remember(const struct tally *tally, const struct mailbox *mailbox, enum quota_kind kind);
