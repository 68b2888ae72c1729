#include "lda/commands/run_command.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lda/commands/command.h"
#include "lda/commands/json.h"

static const struct {
    const char *name;
    const struct command *command;
} commands[] = {
    {"address", &address_command}, {"check", &check_command},   {"explain", &explain_command},
    {"quota", &quota_command},     {"report", &report_command}, {"serve", &serve_command},
    {"sieve", &sieve_command},
};

static bool find_command(const char *name, const struct command **command, struct problem *problem)
{
    EACH_ROW (row, commands) {
        *command = row->command;
        if (equal_nocase(name, row->name))
            return true;
    }
    return FAIL_USAGE(problem, "there is no command \"%s\"", name);
}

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
    if (options->operands.count != command->operands)
        return FAIL_USAGE(problem, "wrong number of arguments; see doorstep %s --help", argv[0]);
    return command->run(agent, problem);
}

static bool flush_output(struct outcome *why)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        return FAIL_ERRNO(why, "cannot write the output");
    return true;
}

int run_command(int argc, char **argv)
{
    const struct command *command;
    struct problem problem = {0};
    struct agent agent;

    json_start();
    agent_start(&agent);

    bool ok = find_command(argv[0], &command, &problem) &&
              run(command, &agent, argc, argv, &problem) && flush_output(&problem.why);
    int code = EXIT_SUCCESS;

    if (!ok)
        code = problem_conclude(&problem, agent.options.json);
    agent_end(&agent);
    return code;
}
