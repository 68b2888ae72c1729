/* "mailboxexists" and :create: RFC 5490 section 3. */
#include "lda/sieve/run.h"

static bool test(struct run *run, const struct node *node, bool *truth)
{
    struct values names = run_strings(run, node->operands[0]);

    EACH (name, &names) {
        struct sieve_filing filing = {name->data, .by_site = run->frame->script->from_site};

        if (!run->host->has_folder(run->host->context, &filing, truth, run->why))
            return FAIL_HERE(run, node);
        if (!*truth)
            break;
    }
    return true;
}

const struct extension sieve_mailbox = {
    "mailbox", (const struct word[]){{"mailboxexists", "", "L", .test = test}, {0}},
    (const struct tag[]){{"create", "create"}, {0}}};
