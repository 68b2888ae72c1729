/*
 * Asks libmagic what some bytes are, whatever they are labelled. Nothing is decompressed. Content
 * beyond libmagic's limits fails with 5.7.1, and a libmagic that does not work defers.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

#define SNIFF_UNKNOWN "application/octet-stream"

/* Gives one media type, or two for a zip file whose special kind shows only at its end. */
bool sniff_media_types(struct arena *arena, struct bytes content, struct strings *types,
                       struct outcome *why);

/* Converts text from the encoding that it appears to have, and gives it LF for line ends. */
bool sniff_to_utf8(struct arena *arena, struct bytes content, const char **text,
                   struct outcome *why);
