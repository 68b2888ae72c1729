/*
 * Every way in which a common mail program could split a message, and decode a part. A well-formed
 * message has one. It fails with 5.7.1 once the work that the caller allows is used up.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/split.h"

/* Takes an amount from *work_left, which counts bytes read. */
bool readings_spend(uint64_t *work_left, uint64_t work, struct outcome *why);

/* The arena lasts for the call. */
typedef bool part_visitor(void *context, struct arena *arena, const struct mime_part *part);

/* Visits each part that any reading finds, once. It stops at a visitor that returns false. */
bool readings_visit(struct bytes message, part_visitor *visit, void *context, uint64_t *work_left,
                    struct outcome *why);

struct encodings {
    bool has[TRANSFER_ENCODINGS];
};

/* Each encoding that a field mentions, and also none at all unless the part is plainly encoded. */
struct encodings readings_encodings(struct arena *arena, const struct mime_part *part);
