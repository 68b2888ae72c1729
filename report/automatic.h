/*
 * The rules that keep every kind of automatic answer from becoming backscatter or a loop.
 * They cannot fail: a message that cannot be read gets no answer.
 */
#pragma once

#include "report/facts.h"

/* The name of the reason why this message must not be answered, or NULL if it may be. */
const char *automatic_refusal(const struct facts *facts);

/* The same for a failure, whose return path is likely to be forged. */
const char *bounce_refusal(const struct facts *facts);

/* The same for the further rules of replies, which unlike an MDN nobody has asked for. */
const char *unwelcome_refusal(const struct facts *facts);
