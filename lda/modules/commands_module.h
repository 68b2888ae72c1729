/* The subcommands, with every library that they use. No delivery loads it. */
#pragma once

#include "lda/modules/loader.h"

struct commands_module {
    /* argv[0] is the command's name. Prints any failure, and returns the exit code. */
    int (*run)(int argc, char **argv);
};

bool module_commands(const struct commands_module **module, struct outcome *why);
