/*
 * Looks for blocked kinds of content in a message. Archives are not opened. A match fails with
 * 5.7.1; a message that cannot be read, or a libmagic that does not work, defers.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/content.h"

/*
 * Judges the label and the decoded content of every part, in attached messages too. A message that
 * is too deep, or has too many parts, fails like a match.
 */
bool inspect_message(const struct content *content, const struct strings *blocked,
                     struct outcome *why);
