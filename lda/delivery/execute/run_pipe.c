#include "lda/delivery/execute/run_pipe.h"

#include "lda/delivery/program.h"
#include "lda/system/file.h"

bool run_pipe(struct delivery *delivery, const struct sieve_call *call, struct outcome *why)
{
    struct program_run run;

    if (delivery->is_dry_run)
        return true;
    if (!program_run(delivery, call, &run, why))
        return false;
    file_drop(&run.output);
    if (run.complaint != NULL)
        return FAIL(why, "5.3.0", "%s", run.complaint);
    log_pair(&delivery->log, "piped", call->name);
    return true;
}
