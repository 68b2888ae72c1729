/*
 * Finds a Maildir whose path differs from a given one only in letter case. The listings of large
 * directories are kept, so that checking every entry does not read them for each. A directory that
 * cannot be listed is tried only with the name in lower case.
 */
#pragma once

#include "mime/base/text.h"

/* All zero but "arena" is ready for use. */
struct case_twins {
    struct arena *arena;
    struct listing *items;
    size_t count;
};

/* Returns the twin's path, or NULL. "cur" is where a Maildir has that directory. */
const char *case_twins_find(struct case_twins *twins, struct arena *scratch, const char *path,
                            const char *cur);
