/*
 * The (q), (p), (a), (b) encoding of RFC 2156 section 3.4, for characters that an address cannot
 * hold. Neither direction can fail. Also here is the 5.1.3 that every address reader fails with.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

enum encoding {
    ENCODE_FOR_X400,   /* all that is not PrintableString, but for ';' between quotes */
    ENCODE_FOR_RFC822, /* the same, but '%' stays: RFC 2162 section 6.3.3 */
    ENCODE_FOR_MAIL11, /* only quotes and parentheses: chapter 3 */
};

const char *encoding_apply(struct arena *arena, const char *plain, enum encoding encoding);

/* A parenthesis that starts no code stands for itself. */
const char *encoding_remove(struct arena *arena, const char *encoded);

bool is_printable_string_character(char character);

/* Says where an address of this kind is malformed. Always false. */
bool address_malformed(const char *kind, const char *address, const char *at, const char *complaint,
                       struct outcome *why);
