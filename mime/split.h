/*
 * Finds a message's MIME parts in one pass, without copying or decoding them. Mail programs
 * disagree about malformed messages, so the caller chooses a reading, and learns which other
 * choices would have mattered. It never fails: what lies past a limit stays in the part before.
 */
#pragma once

#include "mime/header.h"
#include "mime/transfer.h"

/* A reading is a set of these. The empty set is Dovecot's. */
enum mime_choice {
    READ_EXACT_DELIMITER = 1 << 0, /* only blanks may follow a boundary */
    READ_OUTER_FIRST = 1 << 1,     /* a line that fits two boundaries is the outer multipart's */
    READ_PAST_CLOSE = 1 << 2,      /* a closing delimiter straight after another closes nothing */
    READ_BARE_CR = 1 << 3,         /* it ends a line */
    READ_SHORT_HEADER = 1 << 4,    /* the body starts at the first line that is no field */
    READ_LAST_TYPE = 1 << 5,       /* of several Content-Type fields */
    READ_PLAIN_TYPE = 1 << 6,      /* a type with a comment or blanks in it is text */

    /* At most one of these, which say what the boundary is. */
    READ_LAST_BOUNDARY = 1 << 7,
    READ_DECODED_BOUNDARY = 1 << 8,  /* encoded words are decoded */
    READ_STRICT_BOUNDARY = 1 << 9,   /* one token or one quoted string */
    READ_LITERAL_BOUNDARY = 1 << 10, /* parentheses are no comment */
    READ_LAST_LITERAL_BOUNDARY = 1 << 11,

    MIME_READINGS = 1 << 12,
    READ_ANY_BOUNDARY = MIME_READINGS - READ_LAST_BOUNDARY,
};

enum { MIME_FIELD_LIMIT = 256 << 10 }; /* how much of a field is read */

enum part_kind { PART_LEAF, PART_MULTIPART, PART_MESSAGE };

struct mime_part {
    enum part_kind kind; /* an attached message that is encoded is a leaf */
    const char *type;    /* "type/subtype" */
    enum transfer_encoding encoding;
    struct bytes header, body;
    struct bytes prologue, epilogue; /* of a multipart */
    unsigned depth;
    size_t descendants; /* they follow it in the list */
};

struct mime_parts {
    struct mime_part *items; /* depth first, from the message itself */
    size_t count;
    unsigned doubts; /* the choices that the message leaves open */
};

/* It finds 10,000 parts and 100 levels at most, as Dovecot does. */
struct mime_parts mime_split(struct arena *arena, struct bytes message, unsigned reading);

/* Takes the next field of this name from *header, and gives its text. NULL if there is none. */
const char *mime_take_field(struct arena *arena, struct bytes *header, const char *name);

/* The first such parameter of the first such field, or NULL. */
const char *mime_parameter(struct arena *arena, struct bytes header, const char *field_name,
                           const char *name);
