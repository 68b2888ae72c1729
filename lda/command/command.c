#include "lda/command/command.h"

#include <stdio.h>

#include "lda/cli/process.h"

static bool run(const struct command *command, struct agent *agent, int argc, char **argv,
                struct outcome *why)
{
    const struct options *options = &agent->options;

    if (!options_parse(&agent->options, &agent->arena, OPTIONS_COMMON | command->options, argc,
                       argv, why))
        return false;
    if (options->help) {
        puts(command->usage);
        options_print_help(OPTIONS_COMMON | command->options);
        return true;
    }
    if (options->operands.count != command->operands)
        return FAIL_SETTING(why, "wrong number of arguments; see doorstep %s --help", argv[0]);
    return command->run(agent, why);
}

int command_main(const struct command *command, int argc, char **argv)
{
    struct outcome outcome;
    struct agent agent;

    agent_start(&agent);
    if (run(command, &agent, argc, argv, &outcome) &&
        ((fflush(stdout) == 0 && !ferror(stdout)) ||
         FAIL_ERRNO(&outcome, "cannot write the output")))
        outcome_set(&outcome, "2.0.0", "done");
    agent_end(&agent);
    return agent.found_fault ? 1 : process_conclude(&outcome);
}
