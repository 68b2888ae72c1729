/*
 * Tells after a crash whether a file that was whole in tmp/ got to new/, even if the reader has
 * deleted it since. Whoever removes such a file has to release its evidence first. In doubt the
 * answer is no.
 */
#pragma once

#include "lda/maildir/maildir.h"

/* One line about the file of this name in tmp/. */
const char *evidence_of(const struct maildir *maildir, const char *name);

/* The file's name, or NULL if the line is not such evidence. */
const char *evidence_name(const char *evidence);

bool evidence_shows_stored(const struct maildir *maildir, const char *evidence);
