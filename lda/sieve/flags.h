/* The IMAP flags that a stored copy gets (RFC 5232). What is no valid flag is ignored. */
#pragma once

#include "lda/sieve/run.h"

/* Adds those of the space-separated flags that the list does not have yet. */
void flags_add(struct arena *arena, struct strings *flags, const char *string);

/* The flags in an argument's strings, in scratch memory. */
struct strings flags_of(struct run *run, const struct argument *argument);

/* The flags of :flags, or else the current ones, in lasting memory. "node" may be NULL. */
struct strings flags_to_store(struct run *run, const struct node *node);
