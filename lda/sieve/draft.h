/*
 * The message as a script has left it so far. Edits change only a list of fields, and a new message
 * is made of them when an action needs one. These fail if the message cannot be read or spooled.
 */
#pragma once

#include "lda/sieve/run.h"

/* Starts afresh from a message. NULL is the one that was received. */
void draft_start(struct run *run, struct message *message);

/* The index of the first of run->header's fields that a script may edit. */
size_t draft_first_field(const struct run *run);

/* "raw" is one whole field with its line end. */
void draft_insert(struct run *run, size_t index, struct bytes raw);
void draft_remove(struct run *run, size_t index);

/* The message for an action, which later edits do not change. NULL is the one that was received. */
bool draft_fix(struct run *run, struct message **message);

/* RFC 5228 section 5.9: the size as the message travelled, with CRLF for line ends. */
bool draft_size(struct run *run, const struct node *node, uint64_t *size);
