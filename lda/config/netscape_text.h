/*
 * Netscape's mail server writes "$" for a line's end, and lets the text of an automatic reply start
 * with header fields. Any text can be read this way, so nothing fails.
 */
#pragma once

#include "lda/config/settings.h"

/* Turns the entry's own reply texts into plain ones. Of their fields, only Subject is used. */
void netscape_text_read(struct arena *arena, struct settings *settings);
