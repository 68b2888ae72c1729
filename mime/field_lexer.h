/*
 * The tokens of structured field values: RFC 5322 section 3.2. Comments are skipped. A comment or
 * quoted string that is never closed runs to the end of the value, and sets "broken".
 */
#pragma once

#include "mime/base/text.h"

struct lexer {
    struct arena *arena;
    const char *at;
    bool broken;
};

/* Whether only blanks and comments are left. */
bool lexer_at_end(struct lexer *lexer);

/* Takes this character if it comes next. */
bool lexer_take(struct lexer *lexer, char special);

/*
 * Takes text up to a blank, a comment or one of "stops". Quoted strings in it lose their quoting
 * and stop nothing. NULL if there is none.
 */
const char *lexer_word(struct lexer *lexer, const char *stops);
