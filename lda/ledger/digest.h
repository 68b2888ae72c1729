/*
 * The digests that name records: the first 128 bits of SHA-256, in hexadecimal. Only reading the
 * message can fail.
 */
#pragma once

#include "lda/receive/message.h"

/* A NULL word counts as an empty one. "owner" is the first word, in any letter case. */
const char *digest_words(struct arena *arena, const char *owner, const struct strings *words);

/* The same, followed by the message from "offset" on. */
bool digest_bytes(const char *owner, const struct strings *words, struct message *message,
                  size_t offset, const char **digest, struct outcome *why);

/* One that stays the same when the message comes again with other trace fields. */
bool digest_message(const char *owner, const char *sender, struct message *message,
                    const char **digest, struct outcome *why);
