/* The values of header fields, decoded by GMime. */
#pragma once

#include <time.h>

#include "mime/address.h"
#include "mime/header.h"

/* Unstructured text as UTF-8, with its encoded words (RFC 2047) decoded. Its first 16 KB. */
char *decode_text(struct arena *arena, const char *value);

/* The addr-specs of an address list, members of groups included. None of one over 16 KB. */
struct strings decode_addresses(struct arena *arena, const char *value);

/* The same for every field with one of these names. "names" ends with NULL. */
struct strings decode_address_fields(struct arena *arena, const struct header *header,
                                     const char *const *names);

/* The msg-ids in a value, each with its angle brackets. */
struct strings decode_message_ids(struct arena *arena, const char *value);

/* "type/subtype" of a Content-Type value, in lower case. */
char *decode_media_type(struct arena *arena, const char *value);

/* A date-time, and its zone in seconds east of UTC. False if it is none. */
bool decode_date(const char *value, time_t *when, long *offset);
