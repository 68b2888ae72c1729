#include "lda/commands/command.h"

MODULE(struct command_module) = {command_main, &report_command};
