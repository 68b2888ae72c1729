/* Text with {placeholders}. What fills a placeholder is never expanded again. */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* Appends the value of one placeholder. */
typedef bool template_filler(void *context, const char *name, struct text *out,
                             struct outcome *why);

/* "{{" stands for one brace. */
bool template_expand(const char *pattern, template_filler *fill, void *context, struct text *out,
                     struct outcome *why);
