/* UTF-8 (RFC 3629), and making hostile bytes safe to show. */
#pragma once

#include "mime/base/text.h"

/*
 * Takes one character from *rest, which must not be empty, and returns its code point.
 * Takes one byte and returns -1 where the bytes are not UTF-8.
 */
int32_t utf8_take(struct bytes *rest);

/* The first "count" characters, as utf8_take() counts them. */
struct bytes utf8_first(struct bytes text, uint64_t count);

void utf8_add(struct text *text, uint32_t code_point);
bool utf8_is_valid(struct bytes bytes);
bool is_ascii(struct bytes bytes);

/* Whether it starts, after any byte-order mark, with ASCII text whose every other byte is NUL. */
bool looks_like_utf16(struct bytes bytes);

/* Whether this is UTF-8 without control characters or line separators. */
bool is_printable(struct bytes bytes);

/* One printable line of at most "limit" bytes: breaks become spaces, anything else odd '?'. */
char *printable(struct arena *arena, struct bytes bytes, size_t limit);

/* For where only ASCII may stand: Latin-1's letters lose their accents, and the rest becomes '?'.
 */
char *ascii_likeness(struct arena *arena, const char *text);
