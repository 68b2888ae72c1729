/* The tree interpreter, and what extensions may use of it. */
#pragma once

#include "lda/sieve/extension.h"
#include "lda/system/deadline.h"

struct variable {
    const char *name;
    struct text value;
};

struct variables {
    struct variable *items;
    size_t count;
};

enum { MATCH_VARIABLES = 33, VARIABLE_SIZE_LIMIT = 8192 };

/* One script's own state. */
struct frame {
    const struct frame *caller;
    const char *name; /* as "include" knows it, or NULL */
    const struct script *script;
    uint32_t enabled;
    struct variables variables;
    struct strings global_names;
    struct text matches[MATCH_VARIABLES];
    size_t match_count;
    bool branch_taken; /* in the chain of if and elsif that has just run */
    bool has_returned;
};

struct run {
    struct arena *arena;   /* lasts as long as the result */
    struct arena *scratch; /* lasts as long as the node that is running */
    const struct sieve_host *host;
    struct sieve_result *result;
    struct outcome *why;
    struct deadline deadline;
    struct frame *frame;
    struct variables globals;
    struct text flags; /* imap4flags' internal variable */
    struct strings included;
    size_t included_size;
    unsigned includes;
    unsigned actions;
    bool implicit_keep;
    bool stopped;
};

#define FAIL_RUN(run, node, ...) FAIL_SCRIPT((run)->why, (node)->at, __VA_ARGS__)

/* Puts the node's position on a failure that something else has described. */
#define FAIL_HERE(run, node) \
    FAIL_AT((run)->why, "%s:%u:%u: error", (node)->at.script, (node)->at.line, (node)->at.column)

bool run_script(struct run *run, const struct script *script, const char *name);
bool run_block(struct run *run, const struct nodes *commands);
bool run_test(struct run *run, const struct node *test, bool *truth);
bool run_has_time(struct run *run, const struct node *node);

/* An argument's strings with variables expanded, in scratch memory. */
struct values run_strings(struct run *run, const struct argument *argument);
struct bytes run_string(struct run *run, const struct argument *argument);

/* The same for the value of a tag, in lasting memory; or NULL without the tag. */
const char *run_tag_string(struct run *run, const struct node *node, const char *group);

/* Counts an action, which cancels the implicit keep unless it has :copy. */
bool run_add_action(struct run *run, const struct node *node);

/* From extensions/variables.c. A variable is NULL only when there are too many. */
struct bytes variables_expand(struct run *run, struct bytes string);
struct text *variable_named(struct run *run, const char *name);
void variable_assign(struct text *variable, struct bytes value);
void variables_set_matches(struct run *run, const struct bytes *matches, size_t count);
bool variable_check_name(struct checker *checker, struct position at, struct bytes name);

/* From extensions/imap4flags.c: the flags of :flags, or else the current ones. "node" may be NULL.
 */
struct strings flags_to_store(struct run *run, const struct node *node);

/* From extensions/actions.c: the addr-spec of a sieve-address (section 2.4.2.3), or NULL. */
const char *outbound_address(struct arena *arena, struct bytes string);
bool check_outbound_address(struct checker *checker, struct node *node,
                            const struct argument *address);
