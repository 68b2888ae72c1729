#include "lda/commands/command.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lda/commands/json.h"

static bool run(const struct command *command, struct agent *agent, int argc, char **argv,
                struct problem *problem)
{
    unsigned groups = OPTIONS_COMMON | OPTIONS_COMMAND | command->options;
    struct options *options = &agent->options;

    if (!options_parse(options, &agent->arena, groups, argc, argv, &problem->why)) {
        /* Parsing may have stopped before it came to --json. */
        while (--argc > 0)
            options->json |= strcmp(argv[argc], "--json") == 0;
        return FAIL_AS(problem, PROBLEM_USAGE);
    }
    if (options->help) {
        puts(command->usage);
        options_print_help(groups);
        return true;
    }
    if (options->operands.count < command->operands ||
        options->operands.count > command->operands + command->optional_operands)
        return FAIL_USAGE(problem, "wrong number of arguments; see doorstep %s --help", argv[0]);
    return command->run(agent, problem);
}

int command_main(const struct command *command, int argc, char **argv)
{
    struct problem problem = {0};
    struct agent agent;

    json_start();
    agent_start(&agent);

    bool ok = run(command, &agent, argc, argv, &problem);
    int code = EXIT_SUCCESS;

    if (ok && (fflush(stdout) != 0 || ferror(stdout)))
        ok = FAIL_ERRNO(&problem.why, "cannot write the output");
    if (!ok)
        code = problem_conclude(&problem, agent.options.json);
    agent_end(&agent);
    return code;
}
