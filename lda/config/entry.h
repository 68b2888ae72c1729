/*
 * A directory entry as it was found, whatever kind of directory held it. Its values are hostile:
 * an entry that is too large, or a value with a NUL byte, is a deferral.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

struct attribute {
    const char *name;
    struct bytes value;
};

/* Where an entry's forwards and members lead, once the directory has resolved them. */
struct expansion {
    struct strings forward; /* addresses, and "@domain" */
    struct strings members; /* addresses */
    struct strings faults;  /* values that lead to no entry, each as a complaint */
    struct strings notes;   /* entries that take no mail, likewise */
    bool is_group;          /* other entries name it as their group */
    bool leads_back;        /* it names itself, and so keeps a copy */
    bool used_url;
};

/* What the directory knows of one sender, as far as an entry's rules ask. */
struct standing {
    struct strings naming;     /* those of the entry's senders that stand for this one */
    struct strings gone;       /* those that are DNs of no entry */
    struct strings moderators; /* addresses */
    struct strings errors_to;  /* the address of that, if it is a DN and has one */
    bool is_return_path;       /* mail that the site sends on may come from this address */
};

/* Whether an entry's mail gets to the one entry that was asked about. */
enum reach {
    REACH_NONE,
    REACH_SHARED, /* through a list, or through somebody who keeps a copy */
    REACH_ALONE,  /* and to nobody else */
};

/* An attribute with several values is listed once for each. */
struct entry {
    const char *dn;
    struct attribute *items;
    size_t count;
    size_t size;
    const struct expansion *expansion; /* NULL if there was nothing to resolve */
    bool is_bare;                      /* it was asked for without its expansion */
    enum reach reach;
    const struct standing *standing; /* or NULL */
    const char *matched;             /* its own value that the lookup matched, or NULL */
    const char *asked;               /* the address or login name that found it, or NULL */
};

struct entries {
    struct entry *items;
    size_t count;
};

/* Copies name and value. Fails when the entry grows past its limit. */
bool entry_add(struct arena *arena, struct entry *entry, struct bytes name, struct bytes value,
               struct outcome *why);

/* Adds the attribute's values to *values, trimmed, leaving out empty ones. A NUL is a failure. */
bool entry_strings(struct arena *arena, const struct entry *entry, const char *name,
                   struct strings *values, struct outcome *why);

/* Whether the attribute has this value, in any letter case. */
bool entry_has_nocase(const struct entry *entry, const char *name, const char *value);

/* RFC 4512 section 2.5, so that a name cannot change the meaning of a filter. */
bool is_attribute_name(const char *name);

/* Of its DN and attributes. */
struct entry entry_copy(struct arena *arena, const struct entry *entry);
