/*
 * The message's MIME parts, for the extensions that look at them. The MIME module is loaded on the
 * first call. No message is the script's error; a read fault defers.
 */
#pragma once

#include "lda/sieve/run.h"
#include "mime/body.h"

/* Where a "foreverypart" stands. */
struct part_loop {
    struct body *body; /* as it was when the loop began: "filter" may replace the message */
    size_t index;      /* in the body's parts */
};

/* Gives the message's body with its parts loaded. */
bool parts_load(struct run *run, const struct node *node, struct body **body);

/* The same, but in a loop the body that it goes through. */
bool parts_of_loop(struct run *run, const struct node *node, struct body **body);

/* These texts last at least as long as the node runs. */
bool parts_raw_text(struct run *run, const struct node *node, struct bytes *text);
bool parts_leaf_text(struct run *run, const struct node *node, struct body *body,
                     struct body_part *leaf, enum body_view view, struct bytes *text);

/* The first text part as a reader sees it, or nothing. */
bool parts_first_text(struct run *run, const struct node *node, struct bytes *text);
