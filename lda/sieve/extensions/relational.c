/* :value and :count: RFC 5231. */
#include "lda/sieve/match.h"

static const struct relation {
    const char *name;
    bool holds[3]; /* for less, equal and greater */
} relations[] = {
    {"lt", {true, false, false}}, {"le", {true, true, false}}, {"eq", {false, true, false}},
    {"ne", {true, false, true}},  {"ge", {false, true, true}}, {"gt", {false, false, true}},
};

static const struct relation *relation_named(const struct argument *name)
{
    EACH_ROW (relation, relations)
        if (bytes_equal_nocase(name->strings.items[0], relation->name))
            return relation;
    return NULL;
}

static bool check(struct checker *checker, struct node *node, const struct argument *name)
{
    (void)node;
    return relation_named(name) != NULL ||
           FAIL_CHECK(checker, name->at, "expected one of gt, ge, lt, le, eq, ne");
}

static bool compare(struct match *match, struct bytes value, struct bytes key)
{
    const struct relation *relation = relation_named(node_tag(match->node, "match")->operand);
    int order = comparator_order(match->comparator, value, key);

    match->matched = relation != NULL && relation->holds[1 + (order > 0) - (order < 0)];
    return true;
}

static const struct tag tags[] = {
    {"value", "match", 'S', &(const struct match_type){compare}, check},
    {"count", "match", 'S', &(const struct match_type){compare, .counts = true}, check},
    {0},
};

const struct extension sieve_relational = {"relational", .tags = tags};
