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

struct searches {
    struct search *items;
    size_t count;
    struct deadline deadline;   /* for them all */
    struct lookup_tally *tally; /* or NULL */
    bool wants_bare_entries;    /* without their expansions, as agents of 0.2 do */
};

struct matches {
    struct entries entries;
    size_t search;       /* the index of the search that found them */
    const char *warning; /* what went wrong on the way, or NULL */
};

struct directory {
    /* Tries the searches in order, up to the first that finds something, and expands that. */
    bool (*find)(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why);
    void (*close)(struct directory *directory);
};

/* Whether there is a server or file to ask without the service. */
bool directory_is_configured(const struct config *config);

/* Nothing is loaded or connected before the first search. */
struct directory *directory_open(struct arena *arena, const struct config *config);
