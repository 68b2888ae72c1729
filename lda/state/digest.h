/* SHA-256, through Nettle. */
#pragma once

#include "mime/base/text.h"

struct digest;

struct digest *digest_new(struct arena *arena);
void digest_add(struct digest *digest, struct bytes bytes);

/* The first 128 bits, in hexadecimal. */
const char *digest_finish(struct arena *arena, struct digest *digest);
