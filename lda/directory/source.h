/*
 * What holds the entries: one LDAP server, or an LDIF file. A lookup and the expansion of a group
 * are written once, on top of this. A search that is not completed is a deferral.
 */
#pragma once

#include "lda/directory/directory.h"

/* LDAP's own numbers. */
enum scope { SCOPE_ENTRY, SCOPE_CHILDREN, SCOPE_SUBTREE };

enum extent {
    EXTENT_ALL,
    EXTENT_FEW,      /* more than LIMIT_MATCHES is a failure */
    EXTENT_SAMPLE,   /* one is enough */
    EXTENT_IF_THERE, /* the base need not exist */
};

struct source_search {
    const char *base;
    enum scope scope;
    const char *filter;
    enum extent extent;
};

struct visitor {
    /* The entry lasts only for the call, and may come more than once. */
    void (*visit)(void *context, const struct entry *entry);
    void *context;
};

struct source {
    const struct config *config;

    bool (*search)(struct source *source, const struct source_search *search,
                   struct visitor visitor, struct outcome *why);

    /* Visits the recipients that have any of the values for the setting. */
    bool (*find_values)(struct source *source, size_t setting, const struct strings *values,
                        struct visitor visitor, struct outcome *why);

    /* Visits those of the entries that exist, or only the recipients. The DNs are dn_normal(). */
    bool (*read_entries)(struct source *source, const struct strings *dns, bool only_recipients,
                         struct visitor visitor, struct outcome *why);
};

/* directory.base, or "" for an LDIF file that has none. */
const char *source_base(const struct source *source);

/* The first half of a directory's find(): the searches, up to the first that finds something. */
bool source_find(struct source *source, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why);

/* The second half: expands each entry that was found. */
bool source_expand(struct source *source, struct arena *arena, const struct searches *searches,
                   struct matches *matches, struct outcome *why);
