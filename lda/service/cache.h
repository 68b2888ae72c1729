/*
 * Remembers what a directory found, in bounded memory. Neither a failure is remembered, nor that
 * nothing was found.
 */
#pragma once

#include "lda/directory/directory.h"

/* Closing the cache closes the directory behind it. */
struct directory *cache_open(struct arena *arena, struct directory *behind, int64_t lifetime);
