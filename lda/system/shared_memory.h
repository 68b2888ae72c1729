/*
 * Memory that a process shares with the children that it forks afterwards. It starts out zeroed,
 * and munmap(2) frees it. A failure is a deferral.
 */
#pragma once

#include "mime/base/outcome.h"

/* NULL for a failure. */
void *shared_memory_new(size_t size, struct outcome *why);
