/*
 * The encodings of ORCPT and ENVID: xtext (RFC 3461 section 4) and unitext (RFC 6533 section 3).
 * Encoding cannot fail. Decoding gives NULL for what is malformed.
 */
#pragma once

#include "mime/base/text.h"

char *xtext_encode(struct arena *arena, const char *plain);

/* NULL if this is not xtext, or if it spells a control character. */
char *xtext_decode(struct arena *arena, const char *encoded);

/* The 7-bit form, with \x{HEX}. Bytes that are not UTF-8 become '?'. */
char *unitext_encode(struct arena *arena, const char *plain);

/* NULL if an escape is malformed, or spells a control character. */
char *unitext_decode(struct arena *arena, const char *encoded);
