/*
 * The one walker of the address graph: breadth first, with one set of what it has seen and one
 * limit. Its user says how a level is looked up, and decides at each stop whether to go on.
 * Passing the limit is a deferral.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/word_set.h"

/* An entry that the walk has come to, or an address that has none of its own. */
struct stop {
    struct stop *from; /* NULL for the first */
    const char *key;
    const char *address; /* or NULL */
};

/* In the order in which a level is looked up. */
enum way_kind {
    WAY_UNREAD_MEMBERS, /* to those of an entry that was fetched without them */
    WAY_MEMBER_OF, /* to those who have the target, one of the stop's own names, in member_of */
    WAY_ADDRESS,
    WAY_LOGIN,
    WAY_DN,
    WAY_URL,
};

struct way {
    enum way_kind kind;
    const char *target;
    struct stop *from;
};

struct ways {
    struct way *items;
    size_t count;
};

struct walk {
    struct arena *arena;

    /* Gets a level, sorted, so that a retry takes the same turns. */
    bool (*look_up)(struct walk *walk, struct ways ways, struct outcome *why);

    bool is_over; /* its user has what they were looking for */
    struct word_set seen;
    struct ways ahead;
};

/* Returns the first stop that had this one's key, which is itself if the key is new. */
struct stop *walk_enter(struct walk *walk, struct stop *stop);

/* Adds a way to the next level for each target. "@example.com" takes the stop's local part. */
void walk_follow(struct walk *walk, struct stop *from, const struct strings *targets);

/* Adds a way to those who have any of these names in member_of. */
void walk_follow_member_of(struct walk *walk, struct stop *from, const struct strings *names);

bool walk_run(struct walk *walk, struct outcome *why);
