/*
 * An entry that a group or a forward leads to, and what is to become of it. An entry with a bad
 * setting gets the mail like any other, so that its own delivery is the only one that waits.
 */
#pragma once

#include "lda/directory/recipient.h"

enum member_kind {
    MEMBER_MAILBOX,     /* the mail goes to its address */
    MEMBER_MAYBE_GROUP, /* the same, unless other entries name it as their group */
    MEMBER_ALIAS,       /* the same, unless the one address that it leads to gets the mail anyway */
    MEMBER_GROUP,       /* its own members and forwards take its place */
    MEMBER_DISABLED,
};

struct member {
    enum member_kind kind;
    struct recipient recipient;
    const char *key;     /* dn_key() of its DN */
    const char *address; /* NULL if it has none */
};

/* "domain" completes an address that directory.query knows only by its local part. */
void member_read(struct member *member, struct arena *arena, const struct config *config,
                 const struct entry *entry, const char *domain);

/* What other entries would call it in member_of: its DN and its addresses. */
struct strings member_names(struct arena *arena, const struct recipient *recipient);
