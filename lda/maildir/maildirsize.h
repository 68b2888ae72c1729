/*
 * The file of Maildir++ quota, which Dovecot and maildrop share. It holds the limits, and then
 * "bytes messages" lines that add up to an estimate of the usage. One that is in doubt is not
 * believed, and the caller counts.
 */
#pragma once

#include "lda/maildir/tree.h"
#include "lda/maildir/usage.h"

/* False if this is not a maildirsize, or if its sums cannot be true. */
bool maildirsize_parse(struct bytes content, struct usage *limit, struct usage *used);

/* False if the file is missing, long, damaged, behind, or for other limits. */
bool maildirsize_read(const struct tree *control, struct usage limit, struct usage *used);

bool maildirsize_write(const struct tree *control, struct usage limit, struct usage used,
                       struct outcome *why);

/* Announces a message. Until maildirsize_add() or maildirsize_write(), the file is behind. */
bool maildirsize_expect(const struct tree *control, struct outcome *why);

/* Adds one message, if there is such a file. After a failure there is none. */
bool maildirsize_add(const struct tree *control, uint64_t size, struct outcome *why);
