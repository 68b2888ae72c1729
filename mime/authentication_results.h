/*
 * Parses the Authentication-Results field (RFC 7601 section 2.2). It never fails: of a malformed
 * field it keeps the results before the mistake.
 */
#pragma once

#include "mime/base/text.h"

struct auth_property {
    const char *type; /* "smtp" in smtp.mailfrom */
    const char *name;
    const char *value;
};

struct auth_result {
    const char *method;
    uint64_t version;
    const char *result;
    const char *reason; /* or NULL */
    struct auth_property *items;
    size_t count;
};

struct auth_results {
    const char *authserv_id; /* NULL if not even that could be read */
    uint64_t version;
    struct auth_result *items;
    size_t count;
    bool well_formed; /* else the results are those before the mistake */
};

/* "value" is unfolded. Keywords keep their letter case. */
struct auth_results auth_results_parse(struct arena *arena, const char *value);
