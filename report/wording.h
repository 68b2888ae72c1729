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

/* What a wording is made from. Zeroed, it stands for Doorstep's own English. */
struct templates {
    const char *pattern;  /* or NULL for Doorstep's own */
    const char *language; /* if the recipient's setting chose it, and it is not English; or NULL */
    const char *english;  /* then the site's template in English, or NULL for Doorstep's own */
    struct pairs phrases;
};

/* Tries a template out, and gives its Content-Language or NULL. */
bool wording_try(struct arena *arena, const char *pattern, const char **language,
                 struct outcome *why);

/* The name of each of Doorstep's own templates, such as "dsn-failed". */
struct strings wording_names(struct arena *arena);

/* In the one language. "outcome" is what happened to the message. */
bool wording_for_user(const struct templates *templates, const char *name,
                      const struct facts *facts, const struct outcome *outcome,
                      struct wording *wording, struct outcome *why);

/* The same with English below, unless the message says that its sender reads that language. */
bool wording_for_sender(const struct templates *templates, const char *name,
                        const struct facts *facts, const struct outcome *outcome,
                        struct wording *wording, struct outcome *why);
