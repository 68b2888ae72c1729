/* The subcommands, with every library that they use. No delivery loads it. */
#pragma once

#include "lda/commands/run_command.h"
#include "lda/modules/loader.h"

struct commands_module {
    LIKE(run_command) run;
};

bool module_commands(const struct commands_module **module, struct outcome *why);
