/*
 * The rights that Dovecot's ACL files give somebody who does not own a folder.
 * A file that is absent gives none. One with a line that Dovecot would refuse is a 4.3.5.
 */
#pragma once

#include "lda/maildir/tree.h"

struct acl_question {
    const char *global_path;     /* or NULL */
    struct strings folder_names; /* each that a pattern in the global file may know it by */
    struct strings user_names;
    struct strings groups;
};

/* *rights has RFC 4314's letters, such as "lrp". It is NULL if no line is about this user. */
bool acl_rights(const struct tree *folder, const struct acl_question *question, const char **rights,
                struct outcome *why);
