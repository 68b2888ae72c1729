/*
 * Path templates over an entry's attributes, such as /var/vmail/{mail.domain}/{uid}.
 * At the very start an attribute is an absolute path. Anywhere else it stays inside one component.
 * A value that would lead elsewhere is a failure, which names the attribute.
 */
#pragma once

#include "lda/config/entry.h"
#include "lda/config/value.h"

/* The slot is a "const char *". A leading "~" stays, for config_load() to replace. */
value_parser value_template;

/* The same slot: a path, perhaps after "maildir:", and then perhaps with "~/". */
value_parser value_store;

/* The template with "home" in place of a leading "~". */
const char *mailbox_path_with_home(struct arena *arena, const char *pattern, const char *home);

/* Of a template "A | B", the first whose attributes the entry has, or else the last. */
const char *mailbox_path_choose(struct arena *arena, const char *pattern,
                                const struct entry *entry);

/* Checks the template, and adds the attributes that it uses to *attributes. */
bool mailbox_path_attributes(struct arena *arena, const char *pattern, struct strings *attributes,
                             struct outcome *why);

bool mailbox_path_expand(struct arena *arena, const char *pattern, const struct entry *entry,
                         const char *hostname, const char **path, struct outcome *why);

/* Whether a path that came from the directory has no ".." to climb out with. */
bool mailbox_path_check(const char *path, struct outcome *why);

/* The parts of a template such as /var/vmail/{mail.domain}/{uid}/Maildir, or of its last
 * alternative. */
struct mailbox_layout {
    const char *common; /* "/var/vmail"; NULL if the entries have no folder in common */
    const char *own;    /* the template up to "{uid}": the folder that is one entry's alone */
    size_t depth;       /* how far that is below the common folder: 2 */
    const char *rest;   /* "/Maildir" */
};

struct mailbox_layout mailbox_path_layout(struct arena *arena, const char *pattern);
