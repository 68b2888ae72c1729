#include "lda/command/command.h"
#include "lda/module/module.h"

MODULE(struct command_module) = {command_main, &address_command};
