/* Comparing values with keys: RFC 5228 section 2.7. */
#pragma once

#include "lda/sieve/run.h"
#include "mime/address.h"

#define MATCH_GROUPS "match comparator"

enum comparator { COMPARATOR_CASEMAP, COMPARATOR_OCTET, COMPARATOR_NUMERIC };

/* One test's comparison. Values are offered one by one until "matched" is set. */
struct match {
    struct run *run;
    const struct node *node;
    const struct match_type *type;
    enum comparator comparator;
    struct values keys;
    bool sets_variables;
    size_t count;
    bool matched;
};

/* The meaning of a tag of the group "match". */
struct match_type {
    bool (*compare)(struct match *match, struct bytes value, struct bytes key); /* sets "matched" */
    bool needs_substrings;
    bool counts; /* it compares the number of values */
};

/* The meaning of a tag of the group "part". It gives NULL where the address has no such part. */
struct address_part {
    const char *(*extract)(struct run *run, struct address address);
};

struct match match_start(struct run *run, const struct node *node, const struct argument *keys);
bool match_offer(struct match *match, struct bytes value);
bool match_offer_address(struct match *match, const char *address);
bool match_finish(struct match *match, bool *truth);

/* Like strcmp(3). */
int comparator_order(enum comparator comparator, struct bytes a, struct bytes b);

/* The fields with these names, or just the one that :index selects. */
struct header match_fields(struct run *run, const struct node *node, const struct argument *names);

/* A field's value, unfolded, decoded and trimmed. */
struct bytes field_decoded(struct run *run, const struct field *field);
