/*
 * Chooses an article's From field. INN refuses one in which it finds no address with a dot in its
 * domain. This never fails: the last resort is an address under .invalid.
 */
#pragma once

#include "lda/news/article.h"

/* The first that INN takes of: the mail's From, an address in it, the sender, the postmaster. */
const char *author_choose(struct arena *arena, const struct article *article);
