/*
 * The readable part of reports. A wording is a template: a Subject field, perhaps a
 * Content-Language field, an empty line and the text, with {placeholders} in subject and text.
 */
#pragma once

#include "mime/base/outcome.h"
#include "report/facts.h"

struct wording {
    const char *subject;
    const char *language; /* or NULL */
    const char *text;
};

/* Doorstep's own template of a name such as "mdn-processed" or "dsn-failed". */
const char *wording_builtin(const char *name);

/* "outcome" is what happened to the message. */
bool wording_expand(const char *pattern, const struct facts *facts, const struct outcome *outcome,
                    struct wording *wording, struct outcome *why);
