/* "reject" and "ereject": RFC 5429. */
#include "lda/sieve/run.h"

/* Section 2.4: a message cannot be both refused and delivered or answered. */
static bool act(struct run *run, const struct node *node)
{
    if (run->actions > 0 || run->result->vacation != NULL)
        return FAIL_RUN(run, node, "%s cannot go with another action", node->name);
    if (!run_add_action(run, node))
        return false;
    run->result->rejection =
        bytes_with_lf(run->arena, bytes_trim(run_string(run, node->operands[0])));
    run->result->is_ereject = equal_nocase(node->name, "ereject");
    return true;
}

const struct extension sieve_reject = {"reject",
                                       (const struct word[]){{"reject", "", "S", act}, {0}}};
const struct extension sieve_ereject = {"ereject",
                                        (const struct word[]){{"ereject", "", "S", act}, {0}}};
