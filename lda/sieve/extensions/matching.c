/* The tags that all comparing tests share: RFC 5228 section 2.7. */
#include "lda/sieve/match.h"

/* Section 2.7.3: two comparators need no "require". */
static bool check_comparator(struct checker *checker, struct node *node,
                             const struct argument *name)
{
    const char *capability = arena_format(checker->arena, "comparator-%s",
                                          lower_case(checker->arena, name->strings.items[0].data));
    bool is_known = capability_bits(checker->script->language, capability) != 0;
    enum comparator comparator = comparator_of(node);

    if (is_known && (comparator == COMPARATOR_CASEMAP || comparator == COMPARATOR_OCTET))
        return true;
    if (!checker_need(checker, node, name->at, capability))
        return false;
    if (comparator == COMPARATOR_NUMERIC && match_type_of(node)->needs_substrings)
        return FAIL_CHECK(checker, name->at, "i;ascii-numeric cannot match part of a string");
    if (node_has(node, "match", "regex"))
        return FAIL_CHECK(checker, name->at, ":regex takes i;ascii-casemap or i;octet");
    return true;
}

static const char *local_part(struct run *run, struct address address)
{
    (void)run;
    return address.local;
}

static const char *domain_part(struct run *run, struct address address)
{
    (void)run;
    return address.domain;
}

static const struct tag tags[] = {
    {"is", "match", .meaning = &match_is},
    {"contains", "match", .meaning = &match_contains},
    {"matches", "match", .meaning = &match_matches},
    {"comparator", "comparator", 'S', .check = check_comparator},
    {"all", "part"},
    {"localpart", "part", .meaning = &(const struct address_part){local_part}},
    {"domain", "part", .meaning = &(const struct address_part){domain_part}},
    {0},
};

const struct extension sieve_matching = {.tags = tags};
const struct extension sieve_comparator_octet = {"comparator-i;octet"};
const struct extension sieve_comparator_casemap = {"comparator-i;ascii-casemap"};
const struct extension sieve_comparator_numeric = {"comparator-i;ascii-numeric"};
const struct extension sieve_comparator_unicode = {"comparator-i;unicode-casemap"};
