/*
 * Recognises Dovecot's own formats, sdbox and mdbox. Dovecot does not read a Maildir that is made
 * in or beside one of them, so finding one is a failure: 4.3.5.
 */
#pragma once

#include "mime/base/outcome.h"

/* "is_maildir" says whether the mailbox at "path" has an inbox with cur/ already. */
bool dbox_check_absent(struct arena *arena, const char *path, bool is_maildir, struct outcome *why);
