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

/* The same for plain text: what only looks like an encoded word is read back as it is. */
void encode_text_field(struct text *out, const char *name, const char *text);

/* The same for a field with one address. The name is plain text, and may be empty. */
void encode_mailbox(struct text *out, const char *field, const char *name, const char *address);

/* Appends a quoted string: RFC 5322 section 3.2.4. */
void encode_quoted(struct text *out, const char *text);
