/*
 * The text that a reader sees in HTML. It takes one pass and builds no tree, so that hostile markup
 * costs no more than any other; the names of characters come from cmark. It never fails.
 */
#pragma once

#include "mime/base/text.h"

/*
 * Appends the text of a page in UTF-8, which a NUL has to follow. Tags, comments, styles, scripts
 * and the title are left out. Any run of blanks, line ends and block tags becomes one space.
 */
void html_add_text(struct text *out, struct bytes html);
