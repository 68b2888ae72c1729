/*
 * Reads the machine-readable part of anybody's MDN or DSN. A message that has none, or one that
 * names no recipient, is a 5.6.0.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/content.h"

struct report_field {
    const char *name; /* in lower case */
    const char *type; /* "rfc822" in "rfc822;joe@example.com", in lower case; or NULL */
    const char *value;
};

struct report_fields {
    struct report_field *items;
    size_t count;
};

/* An MDN has one recipient. */
struct report_reading {
    bool is_mdn;
    struct report_fields message;
    struct {
        struct report_fields *items;
        size_t count;
    } recipients;
};

/* "original-message-id" comes from that field, the returned header or In-Reply-To. */
bool report_read(struct arena *arena, const struct content *content, struct report_reading *reading,
                 struct outcome *why);
