/*
 * What holds the entries: one LDAP server, or an LDIF file. A lookup and the walk through a group
 * are written once, on top of this. A search that is not completed is a deferral.
 */
#pragma once

#include "lda/directory/directory.h"

/* LDAP's own numbers. */
enum scope { SCOPE_ENTRY, SCOPE_CHILDREN, SCOPE_SUBTREE };

enum extent {
    EXTENT_ALL,
    EXTENT_FEW,    /* more than LIMIT_MATCHES is a failure */
    EXTENT_SAMPLE, /* one is enough */
};

struct source_search {
    const char *base;
    enum scope scope;
    const char *filter;
    enum extent extent;
    bool may_be_absent; /* a base that is gone, or on another server, has no entries */
};

struct visitor {
    /* The entry lasts only for the call, and may come more than once. */
    void (*visit)(void *context, const struct entry *entry);
    void *context;
};

struct source {
    const struct config *config;
    bool omits_members; /* from the entries that it visits, since they may be many */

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

/* The second half, which is the graph's: follows each entry that was found, as "searches" say. */
typedef bool source_follower(struct source *source, struct arena *arena,
                             const struct searches *searches, struct matches *matches,
                             struct outcome *why);

/* One of many lookups that are made together. */
struct inquiry {
    struct searches searches;
    bool by_query; /* an address is searched for by directory.query */
    struct matches matches;
};

struct inquiries {
    struct inquiry *items;
    size_t count;
};

/*
 * The first searches of lookups that are about to be made. The first of them that reaches a source
 * makes them all together. A lookup for which that gives no single entry searches as usual.
 */
struct lookahead {
    struct arena *arena;
    struct inquiries inquiries;
    bool was_asked;
};

/* source_find() for each, in one search for all first searches, one for the second, and so on. */
bool source_find_each(struct source *source, struct arena *arena, const struct inquiries *inquiries,
                      struct outcome *why);
