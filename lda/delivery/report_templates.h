/*
 * Finds the templates of a report or notice: in the best of the recipient's languages that has
 * one, the site's before the shipped. A broken file is logged and passed over, so nothing fails.
 */
#pragma once

#include "lda/modules/mime_module.h"
#include "lda/system/log.h"

#define SHIPPED_LANGUAGES "languages"
#define PHRASES_FILE "phrases.txt"

struct template_search {
    const struct mime_module *mime;
    const struct facts *facts;
    struct log *log;
    const char *folder; /* report.templates, or NULL */
    const char *name;
    const char *status; /* for which a template NAME-STATUS is preferred, or NULL */
};

struct templates templates_find(const struct template_search *search);
