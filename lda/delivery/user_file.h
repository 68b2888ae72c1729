/*
 * Reads a text that a setting holds, either itself or as a file: URI.
 * A file that the rules forbid is a 4.3.5, and any other failure has its errno.
 */
#pragma once

#include "lda/delivery/delivery.h"

/*
 * Users edit their own entries, so their URI is followed only to a file inside their home, their
 * Maildir or site.text_folders, and never by root. One from [defaults] is the site's.
 */
bool user_file_read(const struct delivery *delivery, const struct user_text *setting,
                    struct bytes *text, struct outcome *why);
