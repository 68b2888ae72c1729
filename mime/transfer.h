/*
 * Removes a part's transfer encoding. GMime's decoders give up where mail programs go on, and the
 * programs differ, so there are two forms of some. It never fails: what is no data is skipped.
 */
#pragma once

#include "mime/base/text.h"

enum transfer_encoding {
    TRANSFER_NONE,
    TRANSFER_BASE64,        /* padding ends a group of four, and more groups may follow */
    TRANSFER_BASE64_RUN_ON, /* padding counts for nothing */
    TRANSFER_JOINED,        /* what Python makes of base64 that it cannot decode */
    TRANSFER_QUOTED,        /* RFC 2045 section 6.7 */
    TRANSFER_QUOTED_LOOSE,  /* as in Python: blanks at a line's end count, and "==" is "=" */
    TRANSFER_UUENCODE,      /* the first file */
    TRANSFER_ENCODINGS
};

/* TRANSFER_NONE for a name that is unknown. */
enum transfer_encoding transfer_encoding_named(const char *name);

/* Gives "limit" bytes at most. With TRANSFER_NONE they are not copied. */
struct bytes transfer_decode(struct arena *arena, enum transfer_encoding encoding, struct bytes raw,
                             size_t limit);

/* Whether the two forms of the decoder agree on it. */
bool transfer_is_clean_base64(struct bytes raw);
bool transfer_is_clean_quoted(struct bytes raw);

/* Moves *rest past the next line that starts with "begin ", and gives the rest of that line. */
bool transfer_find_uuencoded(struct bytes *rest, struct bytes *mode_and_name);

/* Takes from *rest the lines that follow it, and gives "limit" bytes of the file at most. */
struct bytes transfer_take_uuencoded(struct arena *arena, struct bytes *rest, size_t limit);

/* The value of a base64 digit, or -1. */
int base64_value(char digit);
