/*
 * What an extension is made of, and what it may use of the checker. Each extension is one row in
 * the table of extensions/language.c. Lists of words and tags end with a row that has no name.
 */
#pragma once

#include "lda/sieve/syntax.h"

struct run;

struct checker {
    struct arena *arena;
    struct script *script;
    struct outcome *why;
};

/* What follows a word's arguments. */
enum shape { SHAPE_PLAIN, SHAPE_BLOCK, SHAPE_TEST, SHAPE_TEST_AND_BLOCK, SHAPE_TEST_LIST };

/* A command has "act", and a test has "test". A word may be both. */
struct word {
    const char *name;
    const char *groups; /* the groups of tags that it takes, parted by spaces */
    /* N is a number, S a string and L a string list. One may be in lower case: it is optional. */
    const char *operands;
    bool (*act)(struct run *run, const struct node *node);
    bool (*test)(struct run *run, const struct node *node, bool *truth);
    bool (*check)(struct checker *checker, struct node *node);
    enum shape shape;
    /* For sieve_verify(): the part of "act" that needs no message. */
    bool (*verify)(struct run *run, const struct node *node);
};

struct tag {
    const char *name;
    const char *group; /* a word takes at most one tag of each group */
    char operand;      /* as a word's, or NUL */
    const void *meaning;
    bool (*check)(struct checker *checker, struct node *node, const struct argument *operand);
};

struct extension {
    const char *capability; /* NULL for the core of the language */
    const struct word *words;
    const struct tag *tags;
    const char *implies;
    /* Checks, and may rewrite, every string. Such an extension cannot be had through "ihave". */
    bool (*prepare)(struct checker *checker, struct position at, struct bytes *string);
    /* A namespace of variables that can only be read, with its dot. NULL is an unknown name. */
    const char *namespace;
    const char *(*read)(struct run *run, const char *name);
    /* For "ihave", if that depends on the site. */
    bool (*is_available)(const struct run *run);
    /* Called when a compilation or a run is over. */
    void (*finish)(void);
};

uint64_t extension_bit(size_t row);

/* The bits of a capability and of what it implies, or 0 if it is unknown. */
uint64_t capability_bits(const struct language *language, const char *capability);
bool script_requires(const struct script *script, const char *capability);
void language_finish(const struct language *language);

/* Notes that a node needs a capability, which "require" or else "ihave" has to give. */
bool checker_need(struct checker *checker, struct node *node, struct position at,
                  const char *capability);

/* Whether an argument is the same on every run. */
bool checker_is_constant(const struct checker *checker, struct bytes string);

/* The node's tag of this group, or NULL. */
const struct tagged *node_tag(const struct node *node, const char *group);
bool node_has(const struct node *node, const char *group, const char *name);

/* The meaning of the node's tag of this group, or NULL. */
const void *node_meaning(const struct node *node, const char *group);

#define FAIL_CHECK(checker, position, ...) FAIL_SCRIPT((checker)->why, position, __VA_ARGS__)
