#include "lda/command/command.h"

MODULE(struct command_module) = {command_main, &address_command};
