/*
 * Decides on automatic replies, and builds them: RFC 3834, and RFC 5230 sections 4.5, 4.6 and 5.
 * Building fails only for a text that is not text.
 */
#pragma once

#include "mime/base/outcome.h"
#include "report/facts.h"

struct reply {
    const struct strings *own;    /* the addresses that the directory gives to the recipient */
    const struct strings *others; /* further ones at which they answer, but never as which */
    const char *delimiters;
    const char *name;    /* of the recipient, or NULL */
    const char *subject; /* NULL or empty for the default; it may have encoded words */
    bool quotes_subject; /* {subject} in it stands for the message's */
    const char *type;    /* text/plain or text/markdown, with parameters; or NULL */
    struct bytes text;   /* in any encoding that libmagic can tell */
    bool is_mime;        /* the text is a whole MIME entity */

    const char *author; /* what a script asks for in From, or NULL */
    const char *author_address;
    bool is_sites; /* the site's script may speak as anybody */
};

/* The name of the reason why not to reply, or NULL. Then *from is the own address to use. */
const char *reply_refusal(const struct facts *facts, const struct reply *reply, const char **from);

/* An author who is not the recipient comes with a Sender field. */
bool reply_build(const struct facts *facts, const struct reply *reply, const char *from,
                 struct bytes *mail, struct outcome *why);
