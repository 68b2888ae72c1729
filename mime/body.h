/*
 * A message's body as texts to search, with CRLF for line ends and each cut at 16 MiB. It is parsed
 * once, and each text is decoded once, for all the tests of all the scripts that see the message.
 * Any message has parts, however malformed. The only failure is 4.3.0, if its file cannot be read.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/content.h"
#include "mime/header.h"
#include "mime/transfer.h"

enum body_view {
    BODY_DECODED, /* without its transfer encoding, and text in UTF-8 */
    BODY_AS_READ, /* the same, but HTML as a reader sees it */
    BODY_VIEWS
};

struct body_part {
    const char *type;     /* "type/subtype" */
    struct header header; /* empty for the first part, which is the message */
    size_t descendants;   /* they follow it in the list */
    bool is_leaf;

    /* Of a multipart, its prologue and epilogue. Of an attached message, its header. */
    struct bytes own_texts[2];
    size_t own_text_count;

    /* Of a leaf, for body_leaf_text(). */
    size_t offset, length;
    enum transfer_encoding encoding;
    const char *charset;
    struct bytes kept[BODY_VIEWS];
};

/* Whoever has the message sets the first three members, and zeroes the rest. */
struct body {
    struct arena *arena;
    struct content content;
    size_t header_length;

    struct {
        struct body_part *items;
        size_t count;
    } parts; /* depth first, from the message itself */
    struct bytes raw;
    size_t kept_size, field_count;
};

/* Fills in "raw": all that follows the header and its empty line, undecoded. */
bool body_load_raw(struct body *body, struct outcome *why);

/* Fills in "parts". */
bool body_load_parts(struct body *body, struct outcome *why);

/* Once 64 MiB of texts are kept, further ones are put in "scratch". A NUL follows the text. */
bool body_leaf_text(struct body *body, struct body_part *leaf, enum body_view view,
                    struct arena *scratch, struct bytes *text, struct outcome *why);
