/* Each subcommand is a module of its own, so that a delivery pays for none. */
#pragma once

#include "lda/system/loader.h"

struct command;

struct command_module {
    int (*main)(const struct command *command, int argc, char **argv);
    const struct command *command;
};
