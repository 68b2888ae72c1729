/* "ihave" and "error": RFC 5463. The checker leaves what it does not know to the run. */
#include "lda/sieve/run.h"

static bool check_ihave(struct checker *checker, struct node *node)
{
    EACH (capability, &node->operands[0]->strings)
        if (!checker_is_constant(checker, *capability))
            return FAIL_CHECK(checker, node->operands[0]->at, "ihave takes no variables");
    return true;
}

static bool test_ihave(struct run *run, const struct node *node, bool *truth)
{
    const struct language *language = run->frame->script->language;
    uint64_t wanted = 0;

    EACH (capability, &node->operands[0]->strings) {
        uint64_t bits = capability_bits(language, capability->data);

        if (bits == 0 || run_disabled(run, bits) != NULL)
            return true;
        wanted |= bits;
    }
    for (size_t i = 0; i < language->count; i++) {
        const struct extension *extension = language->items[i];

        if ((wanted & extension_bit(i)) == 0)
            continue;
        if (extension->prepare != NULL)
            return true;
        if (extension->is_available != NULL && !extension->is_available(run))
            return true;
    }
    run->frame->enabled |= wanted;
    *truth = true;
    return true;
}

static bool act_error(struct run *run, const struct node *node)
{
    return FAIL_RUN(run, node, "%s", run_string(run, node->operands[0]).data);
}

const struct extension sieve_ihave = {
    "ihave", (const struct word[]){{"ihave", "", "L", .test = test_ihave, .check = check_ihave},
                                   {"error", "", "S", act_error},
                                   {0}}};
