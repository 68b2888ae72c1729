/*
 * What all messages that Doorstep writes have in common, on GMime. Nothing here can fail, and no
 * value can become more than the one field that it is given for.
 */
#pragma once

#include "mime/gmime.h"
#include "report/wording.h"

enum line_data { DATA_7BIT, DATA_8BIT, DATA_BINARY };

/* RFC 2045 sections 2.7 to 2.9, for content whose lines end in LF. */
enum line_data classify_data(struct bytes content);

/* Replaces what a leaf holds. The content is encoded when it is written. */
void compose_content(GMimePart *leaf, struct bytes content, GMimeContentEncoding encoding);

/* A leaf of type "type/subtype". Binary content and 8-bit text are encoded. */
GMimeObject *compose_part(const char *type, struct bytes content);

/* A text/SUBTYPE leaf in UTF-8 that any transport can carry. */
GMimeObject *compose_text(const char *subtype, const char *text);

GMimeObject *compose_wording(const struct wording *wording);

/* Appends a part, and gives up the caller's reference to it. */
void compose_add(GMimeMultipart *container, GMimeObject *part);

/* The name of "NAME <address>" or "address (NAME)" as plain text, or "". */
const char *compose_name_in(struct arena *arena, const char *author);

/* "from_name" and "subject" are plain text. The name may be NULL. */
GMimeMessage *compose_message(const struct facts *facts, const char *from_name, const char *from,
                              const char *to, const char *subject);

/* An answer, threaded under the message and marked as automatic. */
GMimeMessage *compose_answer(const struct facts *facts, const char *from_name, const char *from,
                             const char *to, const char *subject);

/* Sets a field to one printable line, neither encoded nor folded. */
void compose_field(const struct facts *facts, GMimeMessage *message, const char *name,
                   const char *value);

/* Writes the message with this body, and gives up both references. */
struct bytes compose_finish(struct arena *arena, GMimeMessage *message, GMimeObject *body);

/* RFC 5322 date-time, with a numeric zone. */
const char *compose_date(struct arena *arena, time_t when);

/* The message's own id as it was written, with brackets; or NULL. */
const char *original_message_id(const struct facts *facts);
