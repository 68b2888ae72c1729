/*
 * Comparing values with keys: RFC 5228 section 2.7. A comparison fails only when the script's time
 * is up, or for a bad regular expression.
 */
#pragma once

#include "lda/sieve/variables.h"
#include "mime/address.h"

#define MATCH_GROUPS "match comparator"

enum comparator { COMPARATOR_CASEMAP, COMPARATOR_OCTET, COMPARATOR_NUMERIC, COMPARATOR_UNICODE };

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
    const char *unfolded; /* the value being compared, as it was offered */
};

/* The meaning of a tag of the group "match". */
struct match_type {
    bool (*compare)(struct match *match, struct bytes value, struct bytes key); /* sets "matched" */
    bool needs_substrings;
    bool counts; /* it compares the number of values */
};

extern const struct match_type match_is, match_contains, match_matches;

/* The meaning of a tag of the group "part". It gives NULL where the address has no such part. */
struct address_part {
    const char *(*extract)(struct run *run, struct address address);
};

/* The meaning of a tag of the group "mime": the fields that a test sees in place of the header. */
struct field_source {
    bool (*fields)(struct run *run, const struct node *node, struct header *all);
};

/* The meaning of a tag of the group "mimeopt": what "header" sees of a field. */
struct field_view {
    bool (*offer)(struct match *match, const struct field *field);
};

const struct match_type *match_type_of(const struct node *node);
enum comparator comparator_of(const struct node *node);

struct match match_start(struct run *run, const struct node *node, const struct argument *keys);
bool match_offer(struct match *match, struct bytes value);
bool match_offer_address(struct match *match, const char *address);
bool match_finish(struct match *match, bool *truth);

/* The whole of a test that has one value, which counts as none if it is empty. */
bool match_one(struct run *run, const struct node *node, const struct argument *keys,
               const char *value, bool *truth);

/* The text in upper case, with the same length. i;unicode-casemap then compares bytes. */
struct bytes comparator_fold(struct arena *arena, struct bytes text);

/* Like strcmp(3). */
int comparator_order(enum comparator comparator, struct bytes a, struct bytes b);

/* All the fields that a test may look at. */
bool match_header(struct run *run, const struct node *node, struct header *all);

/* The fields with these names, or just the one that :index selects. */
struct header match_fields_in(struct run *run, const struct node *node, const struct header *all,
                              const struct argument *names);

/* The same in the message's header. */
struct header match_fields(struct run *run, const struct node *node, const struct argument *names);

/* A field's value, unfolded, decoded and trimmed. */
struct bytes field_decoded(struct run *run, const struct field *field);
