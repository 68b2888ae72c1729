/* Dovecot's "debug_log". The host logs the events of a run. */
#include "lda/sieve/run.h"

static bool act(struct run *run, const struct node *node)
{
    const char *line = run_string(run, node->operands[0]).data;

    run_tell(run, node, &(struct strings){&line, 1});
    return true;
}

static const struct word words[] = {{"debug_log", "", "S", act}, {0}};

const struct extension sieve_debug = {"vnd.dovecot.debug", words};
