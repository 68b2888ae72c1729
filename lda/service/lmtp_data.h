/*
 * The DATA of an LMTP transaction, with its dots unstuffed. Only CRLF.CRLF ends it. Reading fails
 * if the connection does, or if the message is too large.
 */
#pragma once

#include "lda/receive/input.h"
#include "lda/system/stream.h"

struct lmtp_data {
    struct stream *stream;
    int64_t timeout; /* for each wait */
    uint64_t limit;  /* past this size nothing more is passed on */
    uint64_t size;
    char last[2]; /* the two bytes before the next */
    bool ended;
    bool broken; /* the connection failed, so there is no message and nobody to tell */
};

struct lmtp_data lmtp_data_new(struct stream *stream, int64_t timeout, uint64_t limit);
struct input lmtp_data_input(struct lmtp_data *data);

/* Reads to the end, so that what is left of a refused message is not taken for commands. */
void lmtp_data_skip(struct lmtp_data *data);
