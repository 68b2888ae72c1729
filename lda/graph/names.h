/*
 * All the names that stand for a sender: their addresses, their entry, and the aliases and groups
 * that lead to them, at any depth. A user's forward makes nobody a member. A search that fails
 * defers.
 */
#pragma once

#include "lda/directory/source.h"
#include "mime/base/word_set.h"

struct names {
    struct source *source;
    struct arena *arena;

    struct word_set all;
    struct strings list;   /* the same */
    size_t own_count;      /* the first so many are the sender's own */
    struct strings dns;    /* those that are entries, as dn_key() gives them */
    struct strings groups; /* that those name in member_of, and that are still to be read */
    const char *recipient; /* the DN of the entry that the sender writes to */
};

bool names_find(struct names *names, const char *sender, const char *recipient,
                struct outcome *why);

/*
 * Adds the groups below these that list the sender in a way that no search finds: with a detail, or
 * with the DN spelt differently. Of a large group, it does not look into the groups inside.
 */
bool names_find_below(struct names *names, const struct strings *groups, struct outcome *why);

/* For an address, a login or a DN. */
bool names_have(const struct names *names, const char *name);

/* Whether the URL's search finds any of the entries. */
bool names_fit_url(const struct names *names, const char *url, bool *fits, struct outcome *why);

/* Whether the site may put one of the sender's own names in the place of another sender's. */
bool names_are_return_path(const struct names *names, bool *are, struct outcome *why);
