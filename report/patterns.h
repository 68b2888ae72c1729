/*
 * Compares header fields with lists of shell patterns. A list ends with NULL. Its patterns are in
 * lower case, and match text in any case. Nothing here can fail.
 */
#pragma once

#include "mime/header.h"

#define PATTERNS(...) ((const char *const[]){__VA_ARGS__, NULL})

bool patterns_match_nocase(struct arena *arena, const char *text, const char *const *patterns);

/* Whether the header has a field of this name, or name prefix, whose text matches. */
bool patterns_match_field_nocase(struct arena *arena, const struct header *header, const char *name,
                                 const char *const *patterns);
