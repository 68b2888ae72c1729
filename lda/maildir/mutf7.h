/*
 * Modified UTF-7 (RFC 3501 section 5.1.3), in which IMAP spells the names of folders.
 * Neither way can fail: what is not in the expected encoding comes out garbled.
 */
#pragma once

#include "mime/base/text.h"

const char *mutf7_encode(struct arena *arena, const char *utf8);
const char *mutf7_decode(struct arena *arena, const char *encoded);
