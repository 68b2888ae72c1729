/*
 * The directory, behind one interface. "Nothing matches" is an answer, and is given only after
 * every search was completed. "Could not look" is a failure, and always a deferral.
 */
#pragma once

#include "lda/directory/search.h"
#include "lda/system/deadline.h"

/* What happened on the way, for the service's metrics. */
struct lookup_tally {
    bool cached;
    struct strings failed_servers; /* their URIs, also if another then answered */
};

/* What is wanted with each entry that is found. The numbers are part of the lookup protocol. */
enum follow {
    FOLLOW_MEMBERS, /* its expansion */
    FOLLOW_NOTHING,
    FOLLOW_ALIASES_TO_GOAL, /* its reach, if that is REACH_ALONE */
    FOLLOW_ALL_TO_GOAL,     /* its reach */
    FOLLOW_SENDER,          /* the standing of the sender whom the goal names */
};

struct searches {
    struct search *items;
    size_t count;
    struct deadline deadline;   /* for them all */
    struct lookup_tally *tally; /* or NULL */
    enum follow follow;
    const char *goal;        /* a DN or an address, or NULL */
    struct lookahead *ahead; /* see source.h; or NULL */
};

struct matches {
    struct entries entries;
    size_t search;       /* the index of the search that found them */
    const char *warning; /* what went wrong on the way, or NULL */
};

struct directory {
    /* Tries the searches in order, up to the first that finds something, and follows that. */
    bool (*find)(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why);
    void (*close)(struct directory *directory);
};

/* Whether there is a server or file to ask without the service. */
bool directory_is_configured(const struct config *config);

/* Nothing is loaded or connected before the first search. */
struct directory *directory_open(struct arena *arena, const struct config *config);
