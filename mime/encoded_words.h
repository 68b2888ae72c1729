/*
 * Header text with encoded words (RFC 2047), as mailers really write them: without padding or
 * blanks around them, with blanks inside, and cut in the middle of a character. It needs only the
 * C library, and never fails: what is no encoded word stays as it is.
 */
#pragma once

#include "mime/base/text.h"

/* An unfolded value as valid UTF-8, with a space in place of NUL. */
char *decode_text(struct arena *arena, const char *value);

/* The length of the encoded word that a string starts with, or 0. */
size_t encoded_word_length(const char *string);
