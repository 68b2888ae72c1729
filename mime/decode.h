/*
 * The values of header fields, for code that has GMime at hand. Nothing here fails: what cannot be
 * read is left out. Text and dates need no GMime, and have headers of their own.
 */
#pragma once

#include "mime/address.h"
#include "mime/address_list.h"
#include "mime/date.h"
#include "mime/encoded_words.h"
#include "mime/header.h"

/* GMime's forgiving parser, as the fall-back of address_list_read(). */
address_fallback decode_odd_address;

/* address_list_read() with that fall-back. */
struct strings decode_addresses(struct arena *arena, const char *value);

/* The same for every field with one of these names. "names" ends with NULL. */
struct strings decode_address_fields(struct arena *arena, const struct header *header,
                                     const char *const *names);

/* The msg-ids in a value, each with its angle brackets. */
struct strings decode_message_ids(struct arena *arena, const char *value);

/* "type/subtype" of a Content-Type value, in lower case. */
char *decode_media_type(struct arena *arena, const char *value);
