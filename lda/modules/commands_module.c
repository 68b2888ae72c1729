#include "lda/modules/commands_module.h"

MODULE(struct commands_module) = {
    .run = run_command,
};
