/*
 * A message as GMime's tree of MIME parts. The tree is only read, because GMime would not write
 * the same bytes. GMime hides a failed read, so the functions here watch for one and give 4.3.0.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/content.h"
#include "mime/gmime.h"

/* The message's bytes. The caller drops the reference. */
GMimeStream *mime_open(const struct content *content);

/*
 * The message as one part, so that its address fields are not parsed. Bodies stay where they are.
 * 5.7.1 if it is too heavy or too malformed, 4.3.0 if it cannot be read. The caller drops the
 * reference.
 */
bool mime_parse(const struct content *content, GMimeObject **top, struct outcome *why);

/* Returns false to end the walk. "depth" is 0 for the message's own body. */
typedef bool mime_visitor(void *context, GMimeObject *part, int depth);

/* Visits a part and then all in it, attached messages included. False if a visitor ended it. */
bool mime_walk(GMimeObject *part, int depth, mime_visitor *visit, void *context);

/* These open content with its transfer encoding removed. The caller drops the reference. */
GMimeStream *mime_open_decoded(GMimeStream *raw, GMimeContentEncoding encoding);
GMimeStream *mime_open_leaf(GMimePart *leaf);

/* Reads until *content holds "length" bytes or the stream ends. 4.3.0 if reading fails. */
bool mime_read(GMimeStream *stream, size_t length, struct text *content, struct outcome *why);

/* In UTF-8, or NULL. GMime's own loses all that follows a padded base64 word. */
const char *mime_file_name(struct arena *arena, GMimeObject *part);

/* "type/subtype", as the part is labelled. */
const char *mime_type_of(struct arena *arena, GMimeObject *part);
