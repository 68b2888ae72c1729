/*
 * The syntax of the configuration: an INI file, and -o SECTION.KEY=VALUE.
 * A line that is neither a section nor a key fails with its number.
 */
#pragma once

#include "mime/base/outcome.h"

struct assignment {
    const char *name; /* "section.key", in lower case */
    const char *value;
    const char *origin; /* "FILE:LINE" or "-o" */
    const char *folder; /* what a relative path starts from */
    bool is_from_profile;
};

struct assignments {
    struct assignment *items;
    size_t count;
};

/* "text" is the content of the file at "path". */
bool ini_read(struct arena *arena, const char *path, const char *text, struct assignments *list,
              struct outcome *why);
bool ini_read_override(struct arena *arena, const char *override, struct assignments *list,
                       struct outcome *why);

/* The last assignment to this name, or NULL. */
const struct assignment *assignment_find(const struct assignments *list, const char *name);

/* Names file, line and key in front of a complaint. Always false. */
bool assignment_blame(const struct assignment *assignment, struct outcome *why);
