/* What the subcommands share. */
#pragma once

#include "lda/agent/agent.h"
#include "lda/commands/problem.h"

struct command {
    const char *usage;
    unsigned options; /* enum option_group */
    size_t operands;
    bool (*run)(struct agent *agent, struct problem *problem);
    size_t optional_operands;
};

/* Parses the options, answers --help, runs the command and returns the exit code. */
int command_main(const struct command *command, int argc, char **argv);

extern const struct command address_command;
extern const struct command check_command;
extern const struct command explain_command;
extern const struct command import_command;
extern const struct command quota_command;
extern const struct command report_command;
extern const struct command serve_command;
extern const struct command sieve_command;
