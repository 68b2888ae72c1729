/* RFC 5490 section 3. :create changes nothing, since fileinto always creates. */
#include "lda/sieve/run.h"

static bool test(struct run *run, const struct node *node, bool *truth)
{
    struct values names = run_strings(run, node->operands[0]);

    *truth = true;
    EACH (name, &names)
        if (*truth && !run->host->has_folder(run->host->context, name->data, truth, run->why))
            return FAIL_HERE(run, node);
    return true;
}

const struct extension sieve_mailbox = {
    "mailbox", (const struct word[]){{"mailboxexists", "", "L", .test = test}, {0}},
    (const struct tag[]){{"create", "create"}, {0}}};
