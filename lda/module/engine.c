#include "lda/module/module.h"

MODULE(struct engine_module) = {
    .run = sieve_run,
};
