/* What bytes are, whatever they are called: libmagic. */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* 5.7.1 if the content is beyond libmagic's limits. Nothing is decompressed. */
bool sniff_media_type(struct arena *arena, struct bytes content, const char **type,
                      struct outcome *why);

/* Converts text from the encoding that it appears to have, and gives it LF for line ends. */
bool sniff_to_utf8(struct arena *arena, struct bytes content, const char **text,
                   struct outcome *why);
