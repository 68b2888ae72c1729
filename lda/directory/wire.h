/*
 * The lookup protocol. A connection carries one request and one answer. Each is a netstring
 * ("3:abc,") of netstrings, and whatever does not fit this is a deferral:
 *
 *     request:  doorstep-2  MILLISECONDS  SEARCHES  FINGERPRINT  [QUERY  ATTRIBUTE...]
 *           or  doorstep-3  FOLLOW  GOAL  and the same
 *           or  doorstep-1  SEARCHES  ATTRIBUTE...
 *     answer:   found  SEARCH  (DN COUNT (NAME VALUE)... EXPANSION)...
 *           or  failed  STATUS TEXT
 *
 * SEARCHES is COUNT (SETTING VALUE)... EXPANSION is FLAGS and, if those are odd or have the bit 64,
 * four lists of COUNT VALUE...; version 1 has none. An agent names its query and attributes only
 * when the service has failed with 4.5.4.
 */
#pragma once

#include "lda/directory/directory.h"
#include "lda/system/stream.h"

enum { WIRE_VERSION = 3, WIRE_REQUEST_LIMIT = 256 << 10, WIRE_ANSWER_LIMIT = 64 << 20 };

struct wire_request {
    int version;
    struct searches searches;
    uint64_t patience;     /* the milliseconds that the agent will wait; 0 if it did not say */
    uint64_t fingerprint;  /* see wire_fingerprint() */
    const char *query;     /* the agent's directory.query or ""; NULL if it did not say */
    struct strings wanted; /* the attributes that the agent relies on */
};

/* Of directory.query and the attributes that are asked for. */
uint64_t wire_fingerprint(const struct config *config);

/* In version 2 where that can say it, so that a service of 0.3 understands. */
struct bytes wire_request(struct arena *arena, const struct wire_request *request);
bool wire_read_request(struct arena *arena, struct bytes frame, struct wire_request *request,
                       struct outcome *why);

struct bytes wire_answer(struct arena *arena, int version, const struct matches *matches);
struct bytes wire_failure(struct arena *arena, const struct outcome *why);

/* Not for version 1. Fails in the service's words if it failed, and always with a deferral. */
bool wire_read_answer(struct arena *arena, struct bytes answer, struct matches *matches,
                      struct outcome *why);

/* These add and remove the outer netstring. */
bool wire_send(struct stream *stream, struct bytes frame, struct outcome *why);
bool wire_receive(struct stream *stream, size_t limit, struct bytes *frame, struct outcome *why);
