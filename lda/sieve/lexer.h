/* Cuts a script into the tokens of RFC 5228 section 8.1. An error has its position. */
#pragma once

#include "lda/sieve/syntax.h"

/* Punctuation stands for itself. */
enum { TOKEN_END = 0, TOKEN_IDENTIFIER = 256, TOKEN_TAG, TOKEN_NUMBER, TOKEN_STRING };

struct scanner {
    struct arena *arena;
    const char *at;
    struct position position; /* of "at" */

    int token;
    struct position start;
    struct bytes text;
    uint64_t number;
};

bool scanner_next(struct scanner *scanner, struct outcome *why);

/* The length of the identifier that a string starts with. */
size_t identifier_length(const char *string);
