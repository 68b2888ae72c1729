/*
 * Internationalized domain names (RFC 5890), through libidn2. Nothing here fails: a name that has
 * no ASCII form is compared as it was written.
 */
#pragma once

#include "mime/base/text.h"

/* The domain in A-labels, or as it was given if it has no such form. */
const char *domain_to_ascii(struct arena *arena, const char *domain);

/* Whether two spellings name one domain. */
bool same_domain(struct arena *arena, const char *a, const char *b);

/* RFC 8098 section 2.1: the local part is unquoted and keeps its case, the domain does not. */
bool same_address(struct arena *arena, const char *a, const char *b);
