/* doorstep serve: the resident service. */
#include "lda/commands/command.h"
#include "lda/service/master.h"

static bool run(struct agent *agent, struct problem *problem)
{
    return master_run(&agent->options.config, &problem->why);
}

const struct command serve_command = {
    "usage: doorstep serve [options]\n\n"
    "Serves lookups, LMTP, Postfix's policy protocol and metrics on the sockets of [serve],\n"
    "in the foreground. SIGHUP reloads the configuration. SIGTERM finishes what was accepted,\n"
    "and stops.\n",
    0,
    0,
    run,
};
