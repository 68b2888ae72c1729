/*
 * Finds the kinds of content in a message, in every reading that a common mail program could take
 * of it. Archives are not opened. A blocked kind, or a message that cannot be read to its end,
 * fails with 5.7.1; a read fault, or a libmagic that does not work, defers.
 */
#pragma once

#include "mime/content.h"
#include "mime/inventory.h"

/* Looks at the content only if *inventory is not complete yet. */
bool inspect_message(const struct content *content, struct inventory *inventory,
                     const struct strings *blocked, struct outcome *why);
