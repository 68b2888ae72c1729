/*
 * The directory, behind one interface. "Nothing matches" is an answer, and is given only after
 * every search was completed. "Could not look" is a failure, and always a deferral.
 */
#pragma once

#include "lda/config/config.h"
#include "lda/config/entry.h"
#include "lda/system/deadline.h"

/* A value to look for, in the attributes of SETTING_ADDRESS or SETTING_LOGIN. */
struct search {
    size_t setting;
    const char *value;
    const char *detail; /* what was taken off the recipient's name to give the value, or NULL */
    char delimiter;
};

/* With this the service refuses to show an ordinary user another's entry. */
#define STATUS_NOT_OWN_ENTRY "4.7.1"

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
};

struct matches {
    struct entries entries;
    size_t search;       /* the index of the search that found them */
    const char *warning; /* what went wrong on the way, or NULL */
};

struct directory {
    /* Tries the searches in order, and stops at the first that finds something. */
    bool (*find)(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why);
    void (*close)(struct directory *directory);
};

/* Whether there is a server or file to ask without the service. */
bool directory_is_configured(const struct config *config);

/* Nothing is loaded or connected before the first search. */
struct directory *directory_open(struct arena *arena, const struct config *config);

bool search_is_catch_all(const struct search *search);

/* The RFC 4515 filter of a search, with the value escaped. */
const char *search_filter(struct arena *arena, const struct config *config,
                          const struct search *search);

/* The filter of every recipient that has an address. */
const char *search_filter_for_all(struct arena *arena, const struct config *config);

/* The entry lasts only for the call. */
typedef void entry_visitor(void *context, const struct entry *entry);
