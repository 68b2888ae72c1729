/*
 * Tells the regular expressions that the C library runs quickly from those that may not end. It
 * errs on the safe side: whatever it does not understand may be costly.
 */
#pragma once

#include "mime/base/text.h"

/* Whether compiling this extended expression, and searching the text with it, is sure to be brief.
 */
bool regex_is_cheap(const char *pattern, struct bytes text);
