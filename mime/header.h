/*
 * The header scan: finds the fields of a message without copying or decoding them.
 * It never fails. A line that is not a field is kept as a field without a name.
 */
#pragma once

#include "mime/base/text.h"

struct field {
    struct bytes raw; /* from the name to the last line end */
    struct bytes name;
    struct bytes value; /* all that follows the colon, still folded */
};

struct header {
    struct field *items;
    size_t count;
    bool cut_short; /* there may be more fields, which could not be told from the body */
};

bool header_starts(struct bytes message);

/* A message as it was saved, without a byte-order mark and "From " or ">From " lines in front. */
struct bytes header_skip_preamble(struct bytes saved);

/* Finds the offset of the empty line that ends the header. */
bool header_find_end(struct bytes message, size_t *end);

/* Takes one field from *rest. False at the end of the header. */
bool header_take(struct bytes *rest, struct field *field);
struct header header_scan(struct arena *arena, struct bytes message);

/* The first field of this name, or NULL. */
const struct field *header_find(const struct header *header, const char *name);
size_t header_count(const struct header *header, const char *name);

/* field_text() of the first field of this name, or NULL. */
char *header_text(struct arena *arena, const struct header *header, const char *name);

/* The value, unfolded and trimmed, with '?' for NUL and a space for a tab that starts a line. */
char *field_text(struct arena *arena, const struct field *field);

/* "names" ends with NULL. A name that ends in '*' is a prefix. */
bool field_is_one_of(const struct field *field, const char *const *names);

/* Whether there is a CR that no LF follows. Some readers take it for a line end. */
bool has_bare_cr(struct bytes bytes);
