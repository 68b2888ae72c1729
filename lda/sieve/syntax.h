/* A script as a tree. The parser knows the grammar (RFC 5228 section 8), and the checker the words.
 */
#pragma once

#include "lda/sieve/sieve.h"

struct position {
    const char *script;
    unsigned line;
    unsigned column;
};

/* Sieve's strings may hold NUL. Each is followed by one too. */
struct values {
    struct bytes *items;
    size_t count;
};

enum argument_kind { ARGUMENT_TAG, ARGUMENT_NUMBER, ARGUMENT_STRING, ARGUMENT_LIST };

struct argument {
    enum argument_kind kind;
    struct position at;
    uint64_t number;
    struct values strings; /* a tag has its name here */
};

struct tagged {
    const struct tag *tag;
    const struct argument *operand; /* or NULL */
};

struct nodes {
    struct node *items;
    size_t count;
};

/* A command or a test. */
struct node {
    const char *name;
    struct position at;
    struct {
        struct argument *items;
        size_t count;
    } arguments;
    struct nodes tests;
    struct nodes block;
    bool has_test_list;
    bool has_block;

    /* From the checker. */
    const struct word *word;
    struct {
        struct tagged *items;
        size_t count;
    } tags;
    const struct argument *operands[3]; /* NULL for one that is optional and absent */
    uint32_t needs;                     /* the extensions that it uses */
    const char *unknown;                /* under "ihave", the error to raise if it is reached */
};

struct script {
    struct nodes commands;
    uint32_t required; /* a bit for each row of the table of extensions */
};

bool sieve_parse(struct arena *arena, struct sieve_source source, struct script *script,
                 struct outcome *why);

/* Parses and checks. */
bool sieve_compile(struct arena *arena, struct sieve_source source, struct script *script,
                   struct outcome *why);

#define FAIL_SCRIPT(why, position, ...)      \
    (outcome_set(why, "4.3.5", __VA_ARGS__), \
     FAIL_AT(why, "%s:%u:%u: error", (position).script, (position).line, (position).column))
