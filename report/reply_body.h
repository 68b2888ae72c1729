/*
 * The body of an automatic reply, which any transport can carry. It cannot fail: a MIME entity that
 * cannot be parsed is sent as plain text.
 */
#pragma once

#include "mime/gmime.h"
#include "report/reply.h"

/* "text" is the reply's text in UTF-8. The caller drops the reference. */
GMimeObject *reply_body(struct arena *arena, const struct reply *reply, const char *text);
