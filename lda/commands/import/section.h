/*
 * Dovecot's settings as a tree, for 2.3 and 2.4. Reading a setting marks it, so that whatever
 * nobody has read can be listed. Nothing here fails, and any value may be a secret.
 */
#pragma once

#include "mime/base/text.h"

struct dovecot_setting {
    const char *name;         /* as printed */
    const char *spellings[2]; /* the same with what its section lets one leave out */
    const char *key;          /* for one line of a list, such as "fields { KEY = VALUE }" */
    const char *value;
    bool was_read;
};

struct dovecot_settings {
    struct dovecot_setting *items;
    size_t count;
};

/* "namespace inbox { }" is of the kind "namespace". The top has the kind "". */
struct section {
    const char *kind;
    const char *name;
    struct section *parent;
    struct dovecot_settings settings;
    struct section *first, *next; /* its first subsection, and the one after itself */
    bool was_read;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): "child" is a name being declared. */
#define EACH_SECTION(child, parent, kind)                                    \
    for (struct section *child = section_next((parent)->first, kind); child; \
         child = section_next(child->next, kind))
/* NOLINTEND(bugprone-macro-parentheses) */

/* The first section of this kind from "section" on, or NULL. */
struct section *section_next(struct section *section, const char *kind);

/* Marks all that is in the section as read. */
void section_pass_over(struct section *section);

/* The value in this very section, or NULL. "name" is the full one, such as "namespace_prefix". */
const char *section_own(const struct section *section, const char *name);

/* The value in this section or the nearest one around it, or else "fallback". */
const char *section_value(const struct section *section, const char *name, const char *fallback);

/* The words of a setting such as mail_plugins, whichever way it is written. */
struct strings section_words(struct arena *arena, const struct section *section, const char *name);

/* The lines of a list such as userdb_fields. */
struct dovecot_settings section_lines(struct arena *arena, const struct section *section,
                                      const char *name);

bool dovecot_is_yes(const char *value);
