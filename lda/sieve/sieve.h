/*
 * The Sieve engine (RFC 5228). A script and a message go in and a list of actions comes out:
 * nothing is changed. After an error, which reads "NAME:LINE:COLUMN: error: ...", the list is
 * "keep". A script's own error is 4.3.5. A failure of the host's keeps its status.
 */
#pragma once

#include <time.h>

#include "mime/base/outcome.h"
#include "mime/content.h"
#include "mime/header.h"

struct sieve_source {
    const char *name; /* for messages */
    const char *text; /* with LF for line ends; NULL if there is no such script */
};

/* What "duplicate" tracks. */
struct sieve_mark {
    const char *handle;
    const char *id;
    int64_t seconds;
    bool renews;
};

enum { SIEVE_MARK_SECONDS_LIMIT = 30 * 86400 };

struct sieve_vacation {
    const char *text;
    const char *subject; /* these two may be NULL */
    const char *from;
    const char *handle;
    struct strings addresses;
    int64_t seconds;
    bool is_mime;
};

struct sieve_filing {
    const char *folder;
    struct strings flags;
};

struct sieve_result {
    bool keep; /* explicit or implicit */
    struct strings keep_flags;
    struct {
        struct sieve_filing *items;
        size_t count;
    } filings;
    struct strings redirects;
    const char *rejection; /* the reason, or NULL */
    bool is_ereject;
    const struct sieve_vacation *vacation;
    struct {
        struct sieve_mark *items;
        size_t count;
    } marks; /* to be recorded once the message is safe */
};

/* What a script may ask of the world. */
struct sieve_host {
    const struct header *header;
    const struct content *content;
    size_t header_length;
    const char *sender;
    const char *recipient;
    const char *original;
    const char *delimiters;
    time_t now;
    int64_t timeout;
    uint64_t redirect_limit;

    void *context;
    bool (*load)(void *context, bool global, const char *name, struct sieve_source *source,
                 struct outcome *why);
    bool (*measure)(void *context, uint64_t *size, struct outcome *why);
    bool (*has_folder)(void *context, const char *name, bool *exists, struct outcome *why);
    bool (*has_mark)(void *context, const struct sieve_mark *mark, bool *exists,
                     struct outcome *why);
};

bool sieve_check(struct arena *arena, struct sieve_source source, struct outcome *why);
bool sieve_run(struct arena *arena, struct sieve_source source, const struct sieve_host *host,
               struct sieve_result *result, struct outcome *why);
