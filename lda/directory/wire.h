/*
 * The lookup protocol, version 1. A connection carries one request and one answer. Each is a
 * netstring ("3:abc,") of netstrings:
 *
 *     request:  doorstep-1  COUNT (SETTING VALUE)...  ATTRIBUTE...
 *     answer:   found  SEARCH  (DN COUNT (NAME VALUE)...)...
 *           or  failed  STATUS TEXT
 */
#pragma once

#include "lda/directory/directory.h"
#include "lda/system/stream.h"

enum { WIRE_REQUEST_LIMIT = 256 << 10, WIRE_ANSWER_LIMIT = 64 << 20 };

/* "wanted" are the attributes that the asker relies on. */
struct bytes wire_request(struct arena *arena, const struct searches *searches,
                          const struct strings *wanted);
bool wire_read_request(struct arena *arena, struct bytes request, struct searches *searches,
                       struct strings *wanted, struct outcome *why);

struct bytes wire_answer(struct arena *arena, const struct matches *matches);
struct bytes wire_failure(struct arena *arena, const struct outcome *why);

/* Fails in the service's words if it failed, and always with a deferral. */
bool wire_read_answer(struct arena *arena, struct bytes answer, struct matches *matches,
                      struct outcome *why);

/* These add and remove the outer netstring. */
bool wire_send(struct stream *stream, struct bytes frame, struct outcome *why);
bool wire_receive(struct stream *stream, size_t limit, struct bytes *frame, struct outcome *why);
