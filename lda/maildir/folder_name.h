/* The names of Maildir++ folders. */
#pragma once

#include "mime/base/outcome.h"

/*
 * Turns a UTF-8 name such as "Lists/Café" or "Lists.Café" into the directory ".Lists.Caf&AOk-".
 * The inbox is "". Whatever the name, the directory is one component inside the mailbox.
 */
bool folder_directory(struct arena *arena, const char *name, const char **directory,
                      struct outcome *why);

/* The other way, with dots between the levels. What is not modified UTF-7 comes out garbled. */
const char *folder_name(struct arena *arena, const char *directory);
