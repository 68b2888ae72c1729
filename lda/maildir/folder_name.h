/* naming.h for plain Maildir++. It fails in the same way. */
#pragma once

#include "lda/maildir/naming.h"

#define folder_directory(arena, ...) naming_directory(arena, &(struct naming){0}, __VA_ARGS__)
#define folder_name(arena, directory) naming_name(arena, &(struct naming){0}, directory)
