/*
 * The tree interpreter, and what extensions may use of it. A function that fails has put the
 * position of its node on the reason, and that ends the run. Only in a script of the site's is a
 * step passed over if the message may have made it fail.
 */
#pragma once

#include "lda/sieve/extension.h"
#include "lda/system/deadline.h"

struct variable {
    const char *name;
    struct text value;
    size_t own_length; /* see variables_own_length() */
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
    uint64_t enabled;
    struct variables variables;
    struct strings global_names;
    struct text matches[MATCH_VARIABLES];
    size_t match_count;
    bool branch_taken; /* in the chain of if and elsif that has just run */
    bool has_returned;
};

struct run {
    struct arena *arena;   /* lasts as long as the result */
    struct arena *work;    /* lasts as long as the run */
    struct arena *scratch; /* lasts as long as the node that is running */
    const struct sieve_host *host;
    struct sieve_result *result;
    struct outcome *why;
    int64_t work_ends;          /* on the processor's clock, since waiting is no script's fault */
    struct deadline next_check; /* that cannot come sooner, and this clock is cheaper to read */
    struct frame *frame;
    struct sieve_prospect *prospect; /* of sieve_verify(), in place of a result */

    /* The message as the script has left it so far: see draft.h. */
    struct message *message; /* has the body */
    struct header header;    /* the host's trace fields, and then the message's own */
    struct message *version; /* has both, unless the header has been edited since */
    bool is_edited;
    unsigned versions;
    size_t added_size;
    uint64_t body_size; /* with CRLF for line ends, or 0 until it is asked for */

    struct variables globals;
    struct text flags; /* imap4flags' internal variable */
    struct strings included;
    size_t included_size;
    unsigned includes;
    unsigned actions;
    unsigned calls;
    unsigned notifies;
    bool implicit_keep;
    bool has_tried_pipe; /* cancels the implicit keep too, but only if the program succeeds */
    bool stopped;
    bool has_looped;
    unsigned fresh_clocks;        /* that the site's script got after a step had used up its time */
    const struct part_loop *loop; /* the innermost "foreverypart", or NULL */
    const struct node *breaking;  /* no command runs until this loop has been left */
};

#define FAIL_RUN(run, node, ...) FAIL_SCRIPT((run)->why, (node)->at, __VA_ARGS__)

/* Puts the node's position on a failure that something else has described. */
#define FAIL_HERE(run, node) FAIL_LOCATED((run)->why, (node)->at)

bool run_script(struct run *run, const struct script *script, const char *name);
bool run_block(struct run *run, const struct nodes *commands);
bool run_test(struct run *run, const struct node *test, bool *truth);

/* Of sieve.timeout, in milliseconds. */
int run_time_left(const struct run *run);
bool run_is_out_of_time(struct run *run);
bool run_has_time(struct run *run, const struct node *node);

/* run_script() for sieve_verify(). */
bool run_verify(struct run *run, const struct script *script, const char *name);

/* An argument's strings with variables expanded, in scratch memory. NULL has none. */
struct values run_strings(struct run *run, const struct argument *argument);
struct bytes run_string(struct run *run, const struct argument *argument);

/* The same for the value of a tag, in lasting memory; or NULL without the tag. */
const char *run_tag_string(struct run *run, const struct node *node, const char *group);

/* The strings of a tag's value, in scratch memory; none without the tag. */
struct values run_tag_strings(struct run *run, const struct node *node, const char *group);

/* The extension that sieve.disabled_extensions keeps from this script, of these bits; or NULL. */
const char *run_disabled(const struct run *run, uint64_t bits);

/* Adds the node to the result's events. */
void run_tell(struct run *run, const struct node *node, const struct strings *arguments);

/* Makes an event of a fileinto's failure, unless that is to defer or to be passed over. */
bool run_tolerate_folder(struct run *run, const struct node *node);

/* Counts an action that delivers or refuses the message. */
bool run_count_action(struct run *run, const struct node *node);

/* The same for one that cancels the implicit keep unless it has :copy. */
bool run_add_action(struct run *run, const struct node *node);

/* Puts "keep" into the result. "node" is NULL for the implicit keep. */
bool run_keep(struct run *run, const struct node *node);
