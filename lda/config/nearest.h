/* Suggestions for mistyped names. */
#pragma once

#include "mime/base/text.h"

/* The candidate with the smallest edit distance. There has to be at least one. */
const char *nearest(const struct strings *candidates, const char *typed);
