/*
 * IMAP keywords as Dovecot stores them: letters in a file's name, mapped by dovecot-keywords.
 * After a failure, the keywords that had a letter before still have it.
 */
#pragma once

#include "lda/maildir/tree.h"

/* The letter of a flag such as \Seen, or NUL if it is no system flag that can be set. */
char system_flag_letter(const char *flag);

/*
 * Sets letters[i] to the letter of keyword i in the folder whose control directory this is, or to
 * NUL. A keyword without a letter is given one, unless all 26 are taken.
 */
bool keywords_find_letters(const struct tree *control, const struct strings *keywords,
                           char *letters, struct outcome *why);
