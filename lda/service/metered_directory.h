/*
 * A directory that counts and times, for the metrics, the lookups of the one behind it. It changes
 * no answer and no failure.
 */
#pragma once

#include "lda/directory/directory.h"

/* Closing it closes the directory behind it. */
struct directory *metered_directory_open(struct arena *arena, struct directory *behind);
