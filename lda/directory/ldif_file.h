/* Reads an LDIF file (RFC 2849). A mistake in it is a deferral that names the file and the line. */
#pragma once

#include "lda/config/entry.h"

bool ldif_file_read(struct arena *arena, const char *path, struct entries *entries,
                    struct outcome *why);
