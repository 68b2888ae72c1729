/*
 * The readable part of reports. A wording is a template: a Subject field, perhaps a
 * Content-Language field, an empty line and the text, with {placeholders} in subject and text.
 * A bad template is a 4.3.5.
 */
#pragma once

#include "mime/base/outcome.h"
#include "report/facts.h"

struct wording {
    const char *subject;
    const char *language; /* or NULL */
    const char *text;
};

/* "outcome" is what happened to the message. */
bool wording_expand(const char *pattern, const struct facts *facts, const struct outcome *outcome,
                    struct wording *wording, struct outcome *why);

/* The same. If "pattern" is NULL, it takes Doorstep's own of a name such as "dsn-failed". */
bool wording_choose(const char *pattern, const char *name, const struct facts *facts,
                    const struct outcome *outcome, struct wording *wording, struct outcome *why);
