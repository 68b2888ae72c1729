/*
 * Text in any charset, turned into UTF-8 by the C library. It never fails: what cannot be
 * converted becomes U+FFFD, so the result is always valid UTF-8.
 */
#pragma once

#include "mime/base/text.h"

/*
 * Text without a charset (NULL), or with one that is unknown or US-ASCII, is read as UTF-8 where it
 * is that, and elsewhere as Windows-1252.
 */
void charset_add_as_utf8(struct text *out, const char *charset, struct bytes bytes);

/* Whether converting from it takes iconv(3), which may have to load a file. */
bool charset_needs_converter(const char *charset);

/* The code point that Windows-1252 has for a byte. */
uint32_t charset_windows_1252(unsigned char byte);
