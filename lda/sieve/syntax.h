/*
 * A script as a tree. The parser knows the grammar (RFC 5228 section 8), and the checker knows the
 * words. Both stop at the first error.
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
    const struct word *word;   /* NULL for a node that no run can reach, or that is unknown */
    const struct node *parent; /* the enclosing command or test, or NULL */
    struct {
        struct tagged *items;
        size_t count;
    } tags;
    const struct argument *operands[3]; /* NULL for one that is optional and absent */
    uint64_t needs;                     /* the extensions that it uses */
    const char *unknown;                /* under "ihave", the error to raise if it is reached */
};

/* The extensions that scripts may use. A set of them has one bit for each. */
struct language {
    const struct extension *const *items;
    size_t count;
    enum regex_dialect regex;
};

struct script {
    const struct language *language;
    struct nodes commands;
    uint64_t required;
    bool has_variables;
    bool from_site;
    const char *warning; /* the first about something that cannot work as it seems to, or NULL */
};

bool script_parse(struct arena *arena, struct sieve_source source, struct nodes *commands,
                  struct outcome *why);

/* Parses and checks. */
bool script_compile(struct arena *arena, const struct language *language,
                    struct sieve_source source, struct script *script, struct outcome *why);

/* Puts a position on a failure that something else has described. */
#define FAIL_LOCATED(why, position) \
    FAIL_AT(why, "%s:%u:%u: error", (position).script, (position).line, (position).column)

#define FAIL_SCRIPT(why, position, ...) \
    (outcome_set(why, "4.3.5", __VA_ARGS__), FAIL_LOCATED(why, position))
