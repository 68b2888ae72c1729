/*
 * Maildir++ quota. The file maildirsize, which Dovecot and maildrop share, holds the limits and
 * then "bytes messages" lines that add up to an estimate of the usage. Trash is not counted.
 */
#pragma once

#include "lda/maildir/tree.h"

#define QUOTA_EXEMPT_FOLDER ".Trash"

struct usage {
    uint64_t bytes;
    uint64_t messages;
};

struct quota {
    struct usage limit; /* 0 is unlimited */
    struct usage used;
};

/* False if this is not a maildirsize, or if its sums cannot be true. */
bool quota_parse(struct bytes maildirsize, struct quota *quota);

/* Keeps other deliveries out until the tree is closed. Quota is an estimate, so this may give up.
 */
void quota_lock(const struct tree *mailbox);

/* Reads the usage from maildirsize. False if that is missing, long, damaged or for other limits. */
bool quota_estimate(const struct tree *mailbox, struct quota *quota);

/* Counts every message, and writes nothing. */
bool quota_count(const struct tree *mailbox, struct quota *quota, struct outcome *why);

/* Counts, and writes maildirsize anew if there is a limit. */
bool quota_recount(const struct tree *mailbox, struct quota *quota, struct outcome *why);

/* Whether the usage with "more" added is past this percentage of a limit. */
bool quota_exceeds(const struct quota *quota, struct usage more, unsigned percent);

/* Says that a message is about to be stored. If quota_add() never follows, the next reading counts.
 */
bool quota_expect(const struct tree *mailbox, struct outcome *why);

/* Adds one message to maildirsize, if there is such a file. */
bool quota_add(const struct tree *mailbox, uint64_t size, struct outcome *why);
