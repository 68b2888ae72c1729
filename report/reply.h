/*
 * Decides on automatic replies, and builds them: RFC 3834, and RFC 5230 sections 4.5, 4.6 and 5.
 * Building fails only for a text that is not text.
 */
#pragma once

#include "mime/base/outcome.h"
#include "report/facts.h"

struct reply {
    const struct strings *addresses; /* at which the recipient answers */
    const struct strings *vouched;   /* those that it may speak as, or NULL for any */
    const char *delimiters;
    const char *subject; /* NULL or empty for the default; it may have encoded words */
    const char *type;    /* text/plain or text/markdown, with parameters; or NULL */
    struct bytes text;   /* in any encoding that libmagic can tell */
    const char *author;  /* for From, with its name, in place of the address written to; or NULL */
    bool is_mime;        /* the text is a whole MIME entity */
};

/* The name of the reason why not to reply, or NULL. Then *from is the address written to. */
const char *reply_refusal(const struct facts *facts, const struct reply *reply, const char **from);

/* An author who is not vouched for comes with a Sender field. So does *from, which then changes. */
bool reply_build(const struct facts *facts, const struct reply *reply, const char **from,
                 struct bytes *mail, struct outcome *why);
