/*
 * Writes header fields and text that any transport can carry, without a library. It cannot fail:
 * whatever the value holds, the result is one field.
 */
#pragma once

#include "mime/base/text.h"

/* RFC 5322 section 3.6.8, and short enough for a line. */
bool is_field_name(struct bytes name);

/*
 * Appends a folded field with its line end. Words outside ASCII become encoded words (RFC 2047),
 * and the others stay, so an address after a name still is one. A line end in the value is a space.
 */
void encode_field(struct text *out, const char *name, struct bytes value);

/* Appends base64 on one line. */
void encode_base64(struct text *out, struct bytes bytes);
