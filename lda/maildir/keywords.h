/* IMAP keywords as Dovecot stores them: letters in a file's name, mapped by dovecot-keywords. */
#pragma once

#include "lda/maildir/tree.h"

/* The letter of a flag such as \Seen, or NUL if it is no system flag that can be set. */
char system_flag_letter(const char *flag);

/* The keyword's letter in this folder. It is given one if it has none, unless all 26 are taken. */
bool keyword_letter(const struct tree *folder, const char *keyword, char *letter,
                    struct outcome *why);
