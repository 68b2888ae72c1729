/* Control commands and logical tests: RFC 5228 sections 3 and 5. */
#include "lda/sieve/run.h"

static bool check_require(struct checker *checker, struct node *node)
{
    struct script *script = checker->script;

    EACH (capability, &node->operands[0]->strings) {
        uint64_t bits = capability_bits(script->language, capability->data);

        if (bits == 0)
            return FAIL_CHECK(checker, node->operands[0]->at,
                              "the extension \"%s\" is not supported", capability->data);
        script->required |= bits;
    }
    script->has_variables = script_requires(script, "variables");
    return true;
}

static bool act_require(struct run *run, const struct node *node)
{
    EACH (capability, &node->operands[0]->strings) {
        const char *name =
            run_disabled(run, capability_bits(run->frame->script->language, capability->data));

        if (name != NULL)
            return FAIL_RUN(run, node, "the site has turned \"%s\" off (sieve.disabled_extensions)",
                            name);
    }
    return true;
}

static bool act_if(struct run *run, const struct node *node)
{
    bool truth = true;

    if (node->tests.count > 0 && !run_test(run, node->tests.items, &truth))
        return false;
    if (truth && !run_block(run, &node->block))
        return false;
    run->frame->branch_taken = truth;
    return true;
}

static bool act_else(struct run *run, const struct node *node)
{
    if (run->frame->branch_taken)
        return true;
    return act_if(run, node);
}

static bool act_stop(struct run *run, const struct node *node)
{
    (void)node;
    run->stopped = true;
    return true;
}

/* From left to right, and no further than the first test that settles it. */
static bool test_list(struct run *run, const struct node *node, bool *truth)
{
    bool settling = equal_nocase(node->name, "anyof");

    *truth = !settling;
    EACH (test, &node->tests) {
        if (!run_test(run, test, truth))
            return false;
        if (*truth == settling)
            break;
    }
    return true;
}

static bool test_not(struct run *run, const struct node *node, bool *truth)
{
    bool ok = run_test(run, node->tests.items, truth);

    *truth = !*truth;
    return ok;
}

static bool test_constant(struct run *run, const struct node *node, bool *truth)
{
    (void)run;
    *truth = equal_nocase(node->name, "true");
    return true;
}

static const struct word words[] = {
    {"require", "", "L", act_require, .check = check_require, .verify = act_require},
    {"if", "", "", act_if, .shape = SHAPE_TEST_AND_BLOCK},
    {"elsif", "", "", act_else, .shape = SHAPE_TEST_AND_BLOCK},
    {"else", "", "", act_else, .shape = SHAPE_BLOCK},
    {"stop", "", "", act_stop},
    {"allof", "", "", .test = test_list, .shape = SHAPE_TEST_LIST},
    {"anyof", "", "", .test = test_list, .shape = SHAPE_TEST_LIST},
    {"not", "", "", .test = test_not, .shape = SHAPE_TEST},
    {"true", "", "", .test = test_constant},
    {"false", "", "", .test = test_constant},
    {0},
};

const struct extension sieve_control = {.words = words};
