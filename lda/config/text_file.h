/*
 * Files that people edit, read however their editor saved them.
 * A binary file, and UTF-16 without a byte-order mark, fail with the file's name.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* Decodes UTF-16, drops a byte-order mark, and turns CRLF and CR into LF. */
bool text_file_read(struct arena *arena, const char *path, size_t limit, char **text,
                    struct outcome *why);

/* The same for bytes that are already in memory. */
bool text_file_clean(struct arena *arena, struct bytes raw, const char *name, char **text,
                     struct outcome *why);

/* The first line of a file that holds a secret, without blanks around it. It is never empty. */
bool text_file_read_secret(struct arena *arena, const char *path, const char **secret,
                           struct outcome *why);
