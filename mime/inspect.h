/* Looks for kinds of content in a message. Archives are not opened. */
#pragma once

#include "mime/base/outcome.h"
#include "mime/content.h"

/*
 * 5.7.1 if the label or the decoded content of any part, in attached messages too, matches one of
 * the media types or globs; also if the message is too deep or has too many parts to tell.
 * 4.3.0 if it cannot be read.
 */
bool inspect_message(const struct content *content, const struct strings *blocked,
                     struct outcome *why);
