/*
 * Variables (RFC 5229), with the "global" namespace of RFC 6609 section 3.4.2. Reading one cannot
 * fail, and too long a value is cut. Setting one fails only when there are too many.
 */
#pragma once

#include "lda/sieve/run.h"

/* The groups of the tags of "set", from the one that applies first (section 4.1). */
#define SET_MODIFIERS "case initial quote encode length"

/* The meaning of a tag of those groups. */
struct modifier {
    void (*apply)(struct text *out, struct bytes value);
};

/* Checks the references in a string: the "prepare" of the extension. */
bool variables_check_references(struct checker *checker, struct position at, struct bytes *string);

/* Whether this is a name that a script can set, and the script requires "variables". */
bool variable_check_name(struct checker *checker, struct position at, struct bytes name);

struct bytes variables_expand(struct run *run, struct bytes string);

/* How much of the start of that is the script's own words, and nothing that a message gave. */
size_t variables_own_length(struct run *run, struct bytes string);

void variables_set_matches(struct run *run, const struct bytes *matches, size_t count);

/* At most "limit" bytes of a value, cut between two characters. */
struct bytes variable_cut(struct bytes value, size_t limit);

/* "" for one that is not set. */
const char *variable_text(struct run *run, const char *name);

/* Applies the node's modifiers to the value, of which "set" may have written some itself. */
bool variable_set(struct run *run, const struct node *node, const char *name, struct bytes value);
